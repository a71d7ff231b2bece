"""Finds what is wrong with a case, and puts it in words."""
