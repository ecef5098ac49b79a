"""Setting up a service, and talking to one that runs."""
