"""Workloads, an independent exact solver, and the race against other solvers."""
