"""The `tieline` command: it reads options, calls `tieline_study` or a service, and prints."""
