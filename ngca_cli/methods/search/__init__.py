"""The search for non-Gaussian directions, with which methods start and check their results."""
