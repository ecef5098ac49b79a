"""One operator's private side: its grid model, its vertices and its redispatch."""

import tieline.moved  # noqa: F401  (keeps the released import paths working)
