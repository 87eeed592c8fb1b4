"""The densities of importance sampling: mixtures around the design points of a problem."""
