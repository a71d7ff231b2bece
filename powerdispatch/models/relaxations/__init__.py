"""Easier stand-ins for a model, for bounds, integer searches and the diagnosis of infeasibility."""
