"""The `tieline` command, and the study tools that see a whole system."""
