"""The steps of the expansion study."""
