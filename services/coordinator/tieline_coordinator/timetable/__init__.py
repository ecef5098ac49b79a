"""The runs that start by themselves."""
