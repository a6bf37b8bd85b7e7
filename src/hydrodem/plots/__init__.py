"""Figures, drawn from plain series and arrays."""
