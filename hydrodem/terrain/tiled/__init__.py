"""The drainage of a DEM that does not fit in memory, after Barnes (2016, 2017).

A tile is a strip of whole rows. Each stage runs the whole grid's kernels on one tile at a time,
and what crosses the seams is solved from the tiles' borders alone.
"""
