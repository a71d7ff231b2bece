"""Evidence that needs no model: the audit, the comparison of results, and quick tests of feasibility."""
