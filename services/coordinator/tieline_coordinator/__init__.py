"""The coordinator: the register of ties, the coordination LP and the life of a run."""

import tieline.moved  # noqa: F401  (keeps the released import paths working)
