"""One operator's private side: its grid model, its vertices and its redispatch."""
