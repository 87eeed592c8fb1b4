"""The critical sequences of breaks: selective search and B³."""
