"""Checks of the mathematics that can fail."""
