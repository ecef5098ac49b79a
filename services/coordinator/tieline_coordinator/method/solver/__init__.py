"""Our interior-point method, and the coordination LP in the form that it needs."""
