"""What a cross-check weighs: the solvers' answers, and the simulations set beside them."""
