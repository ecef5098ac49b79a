"""A case: a whole system with its forecast. Read it, write it, and split it into regions."""
