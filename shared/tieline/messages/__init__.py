"""The documents that parties exchange, one subject a module."""

describe_fields = True
"""Whether fields' docstrings go into schemas. Reading them is slow, so a process that shows no
schema may switch this off before it imports any message."""
