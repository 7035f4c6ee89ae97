"""An array-shaped problem in, a plan out: heuristic, local search, CP-SAT and validation."""
