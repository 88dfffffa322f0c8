"""Laplace transforms of laws, and their inversion."""
