"""The experiments of the paper on tie-line security regions, and its rival methods."""
