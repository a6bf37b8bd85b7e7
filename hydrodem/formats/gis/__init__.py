"""Rasters and layers in and out; grids, CRS and true cell sizes."""
