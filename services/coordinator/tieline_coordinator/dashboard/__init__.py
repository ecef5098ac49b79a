"""The dashboard: static files that call the public API. The report shares its view of a run."""
