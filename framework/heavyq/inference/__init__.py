"""Fitting laws to data, and criticising the fit."""
