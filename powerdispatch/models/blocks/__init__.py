"""One file for each piece of physics. Each function adds named components to a model."""
