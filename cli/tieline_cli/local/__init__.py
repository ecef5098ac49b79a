"""Start and stop the services as processes on this machine."""
