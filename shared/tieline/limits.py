"""How much a service takes. Each limit is well above real use; docs/operations.md lists them."""

MIB = 2**20

MAX_BODY_BYTES = 1024 * MIB
"""A network, a forecast or a message of a run."""
MAX_SMALL_BODY_BYTES = 4 * MIB
"""Any other request."""
MAX_ANSWER_BYTES = 512 * MIB
"""What the coordinator reads of one answer of an agent."""

MAX_BUSES = 500_000
MAX_UNITS = 200_000
MAX_BRANCHES = 1_000_000
MAX_PERIODS = 10_000
MAX_REGIONS = 200
MAX_TIES = 5_000
"""In a register."""
MAX_REGION_TIES = 1_000
MAX_VERTICES = 5_000_000
"""In one publication, over all its envelopes and periods."""
MAX_BUS_PERIODS = 200_000_000
"""Buses × periods: a small forecast for a large network asks for a table of this size."""

MAX_QUEUED_RUNS = 100
MAX_COMPUTATIONS = 4
"""That an agent works on at once, for each of its operator and its coordinator."""
