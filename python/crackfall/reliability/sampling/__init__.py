"""The sampling loop and its result, with plain Monte Carlo and subset simulation."""
