"""The coordinator: the register of ties, the coordination LP and the life of a run."""
