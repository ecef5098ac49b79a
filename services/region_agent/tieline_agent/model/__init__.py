"""A region's grid, units and limits, as arrays and as linear programmes."""
