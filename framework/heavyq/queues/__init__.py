"""Queues in equilibrium, one model a file."""
