"""CSV files and workbooks: forecasts, ties, units and regions."""
