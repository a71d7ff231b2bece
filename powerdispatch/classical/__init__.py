"""The classical algorithms, coded by hand in NumPy and SciPy. None calls a model or an optimisation solver."""
