"""The race on plants given as equations, and the independent solver that judges it."""
