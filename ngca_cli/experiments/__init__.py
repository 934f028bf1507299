"""Simulated data, and the studies that compare methods."""
