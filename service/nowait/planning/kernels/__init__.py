"""The hot loops, compiled by numba. They work on record arrays and allocate nothing while they search."""
