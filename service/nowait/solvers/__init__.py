"""The solver processes, and how the workshops' searches share them."""
