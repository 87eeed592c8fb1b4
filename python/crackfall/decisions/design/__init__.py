"""Sizing: the least material that keeps the limits of a model's [design] table."""
