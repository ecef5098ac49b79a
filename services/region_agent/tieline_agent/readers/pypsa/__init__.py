"""PyPSA networks with their time series, through PyPSA itself."""
