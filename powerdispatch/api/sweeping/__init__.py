"""The parts of a sweep: what varies, how each variation is run, and how finished ones are kept."""
