"""Why a region has no dispatch, in words and as data. It is for the region's own operator."""
