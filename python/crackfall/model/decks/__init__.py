"""Turns Nastran, Abaqus, CalculiX and SubDyn decks into model files."""
