"""The probability of collapse against time."""
