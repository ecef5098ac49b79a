"""The region's steps of the method: plans, envelopes, vertices and redispatch."""
