"""The steps of the commitment study."""
