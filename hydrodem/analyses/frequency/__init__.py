"""Annual maxima, the laws fitted to them, and tests of the fit."""
