"""Evolutionary searches on whole arrays. They know nothing of structures, and always minimise."""
