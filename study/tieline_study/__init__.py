"""A whole interconnection, as no operator sees it. The Python API and the commands use it."""
