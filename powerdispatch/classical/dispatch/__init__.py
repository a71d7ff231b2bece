"""The classical methods of economic dispatch."""
