"""Dynamic programming over the levels of reservoirs."""
