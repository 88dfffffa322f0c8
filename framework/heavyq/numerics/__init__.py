"""Roots, integrals and special functions, on whole batches at once."""
