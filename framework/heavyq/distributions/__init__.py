"""Probability laws, one family a file."""
