"""Runs the Compose files of this checkout. It is not part of the installed package."""
