"""The classical optimal power flows."""
