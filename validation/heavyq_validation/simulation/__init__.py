"""Simulators, which see a model's inputs and never its solution."""
