"""The two solvers of a lowered problem: the compiled kernel, and NumPy."""
