"""The coordinator's step of the method: one LP over the published vertices."""
