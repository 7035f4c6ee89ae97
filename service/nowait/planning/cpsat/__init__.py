"""CP-SAT: the whole of a small problem, or neighbourhoods of a large one. Importing it is slow."""
