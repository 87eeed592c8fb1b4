"""Turns Nastran and Abaqus or CalculiX decks into model files."""
