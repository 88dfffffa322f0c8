"""The parts of the birth-death sampler: its prior, its posterior and its moves."""
