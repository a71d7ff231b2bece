"""What follows from a case by arithmetic alone: costs, flows, and the smaller cases cut from it."""
