"""Depths and speeds in two dimensions: the solver, its inputs and its maps."""
