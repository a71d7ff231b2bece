"""The models that close in on the optimum of a non-convex dispatch: a relaxation below it, a polish above."""
