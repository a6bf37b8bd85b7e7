"""Seasonal flood reserves, by the stochastic method."""
