"""Reads `nodes`, `members` and `forces` from CSV files and xlsx workbooks."""
