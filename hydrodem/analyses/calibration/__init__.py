"""Fitting parameters to observed floods: the hydrologist's chain, then a global search."""
