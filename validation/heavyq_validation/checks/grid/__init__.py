"""The parts of the validation matrix: its laws, its models, one case, and the result."""
