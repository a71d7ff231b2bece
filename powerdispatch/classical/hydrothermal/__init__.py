"""The classical methods of short-term hydrothermal scheduling."""
