"""The documents that parties exchange, one subject a module."""
