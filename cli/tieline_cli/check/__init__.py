"""What `tieline check` finds in a case."""
