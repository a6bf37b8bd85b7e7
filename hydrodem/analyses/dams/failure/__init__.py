"""From a dam to its flood maps and its category."""
