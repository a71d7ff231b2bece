"""Reads MATPOWER cases, as text or as .mat files, without running them."""
