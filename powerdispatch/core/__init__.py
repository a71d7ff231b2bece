"""Cases, results and errors: frozen, validated, and free of Pyomo."""
