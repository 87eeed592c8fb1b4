"""How much input is read. Each limit is far above real use; docs/tables.md states them."""

MAX_MEMBERS = 200_000
"""Also of nodes, and of the rows of one table."""
MAX_NESTING = 16
MAX_VALUES = 5_000_000
"""In a model, in one table, and in all of a deck's sets and ranges."""
MAX_LOADS = 1000
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_PACKING_RATIO = 100
MAX_DECK_FILES = 1000
MAX_RECORD_ROWS = 10_000_000
MAX_RECORD_WORKBOOK_BYTES = 2**30
"""When unpacked."""

LARGEST_NUMBER = 1e30
"""Raised to the power of any real crack's m, it still does not overflow."""
SMALLEST_POSITIVE = 1e-30
LARGEST_EXPONENT = 25
"""Of crack growth or of an S-N curve. Steel's are from 2 to about 10."""
