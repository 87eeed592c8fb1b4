"""The probability of collapse in each year, and its targets. Assessments and plans share it."""
