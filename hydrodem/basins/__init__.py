"""Terrains and basins as users hold them: their figures, maps, layers and files."""
