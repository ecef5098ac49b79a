"""One region on the command line: its inputs, and its answers as tables and plots."""
