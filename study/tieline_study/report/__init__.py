"""report.html: the dashboard's view of a run and the regions' private views, in one file."""
