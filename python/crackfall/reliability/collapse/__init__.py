"""The probability that a model collapses, on which all its methods stand."""
