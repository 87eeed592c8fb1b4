"""The keys of a model file, as pydantic tables."""
