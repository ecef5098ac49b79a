"""pandapower networks, through pandapower itself."""
