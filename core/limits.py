"""Sizes past which input is refused at once. docs/scenarios.md states them for users."""

FILE_BYTES = 1_000_000_000
UNPACKED_WORKBOOK_BYTES = 2_000_000_000
ROWS = 10_000_000
COLUMNS = 5_000
CELLS = 200_000_000
FUNCTIONS = 5_000
LARGEST_NUMBER = 1e15
ORDERS_IN_TABLE = 50_000_000
ORDERS_PER_REPLICATION = 5_000_000
REPLICATION_SIZE = 10_000_000
"""Its orders and the modules that they claim. Where all wait, each takes up to 550 bytes."""
TALLY_BYTES = 4_000_000_000
"""For the sums of all the replications that SimPy runs."""
WEEKS = 50_000
"""Of a run in which each has its own factor on demand."""
TARGETS = 2_000_000
"""A run's reviews times its modules."""
REPLICATIONS = 100_000
MONTHS = 1_200
"""A longer run is not refused, but has no figures by month."""
SWEEP_POINTS = 10_000
