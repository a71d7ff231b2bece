"""The steps that the operating studies share."""
