"""Pyomo models: one file for each study, put together from the pieces of physics in `blocks`."""
