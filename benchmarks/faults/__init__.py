"""The fault test: real services that are killed, behind a network that misbehaves."""
