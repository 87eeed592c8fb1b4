"""FORM and SORM, and the searches for design points that sampling uses too."""
