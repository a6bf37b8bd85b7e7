"""Gauge records: the networks' layouts, joining, faults, and tables of annual maxima."""
