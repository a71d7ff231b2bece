"""The steps of the studies on a network."""
