"""Welded joints of circular tubes: their stress concentration factors and hot spots."""
