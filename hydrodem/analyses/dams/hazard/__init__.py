"""A dam's hazard category, by Real Decreto 264/2021."""
