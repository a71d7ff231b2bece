"""Lower bounds, and the global optimum of a non-convex dispatch."""
