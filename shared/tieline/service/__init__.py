"""The plumbing that both services share: application, storage and server."""
