"""Our own solver for the vertex search. The wrapper around HiGHS is `tieline.lp`."""
