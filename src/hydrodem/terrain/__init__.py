"""From an elevation model to a drainage network and its basins."""
