"""What `import tieline` hands out. Only this package knows pandas and Plotly."""
