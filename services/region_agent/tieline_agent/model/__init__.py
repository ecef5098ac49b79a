"""A region's grid as arrays and as a linear programme."""
