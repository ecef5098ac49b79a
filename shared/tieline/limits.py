"""How much a service takes. Each limit is well above real use, and the manual lists them."""

MIB = 2**20

MAX_UPLOAD_BYTES = 768 * MIB
"""A network or a forecast. Both databases refuse a text of a gigabyte."""
MAX_BODY_BYTES = 32 * MIB
"""Any other request."""
MAX_ANSWER_BYTES = 512 * MIB
"""What the coordinator reads of one answer of an agent."""
MAX_PAGE_BYTES = 128 * MIB
"""The stored text behind a page of several forecasts."""

MAX_ARCHIVE_BYTES = 2048 * MIB
"""What a network's zip archive unpacks to."""
MAX_ARCHIVE_FILES = 10_000

MAX_BUSES = 500_000
MAX_UNITS = 200_000
MAX_BRANCHES = 1_000_000
MAX_LINKS = 5_000
MAX_STORES = 5_000
MAX_PERIODS = 10_000
MAX_OUTAGES = 10_000
MAX_REGIONS = 200
MAX_TIES = 5_000
"""In a register."""
MAX_REGION_TIES = 1_000
MAX_VERTICES = 5_000_000
"""In one publication, over all its envelopes and periods."""
MAX_COORDINATES = 200
"""Of a vertex."""
MAX_MARGINS = 200
"""In one publication. Each is a row of the coordination LP in every period."""
STEERED_STORES = 16
"""Of a region, by default. Each is two such rows, or three if it is cyclic."""
MAX_LOADINGS = 400
"""Of a vertex: for the region's contested losses, and as many again for its guards."""
MAX_ELEMENT_PERIODS = 200_000_000
"""Periods × buses, units or branches: a forecast of a few bytes asks for tables of this size."""
MAX_TIE_PAIR_PERIODS = 20_000_000
"""Periods × a region's ties²: each tie adds vertices, and a column to every vertex."""

MAX_QUEUED_RUNS = 100
MAX_COMPUTATIONS = 4
"""Of each kind, that an agent works on at once."""
MAX_WAITING_COMPUTATIONS = 12
"""Of each kind, that wait for their turn."""
