"""The steps of the studies with water."""
