"""One module per command or family. Heavy imports stay inside the commands."""
