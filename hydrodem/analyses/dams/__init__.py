"""A dam by itself: routing a flood, seasonal reserves, breach and hazard class."""
