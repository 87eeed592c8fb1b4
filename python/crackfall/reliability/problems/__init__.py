"""A `Problem` or a `Model` as a reliability problem in standard normal space."""
