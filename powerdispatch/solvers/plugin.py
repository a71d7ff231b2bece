"""The in-process IPOPT as a Pyomo solver."""
