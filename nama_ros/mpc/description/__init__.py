"""A problem as its user states it."""
