"""The classical methods of unit commitment."""
