"""Rain over a basin: gauges, one uniform series, or grids."""
