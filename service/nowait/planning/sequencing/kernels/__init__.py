"""The compiled parts of the searches over machine sequences."""
