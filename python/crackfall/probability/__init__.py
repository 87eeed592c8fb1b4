"""Distributions, the Nataf transform, and a user's own reliability problem."""
