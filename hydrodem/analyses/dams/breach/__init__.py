"""A dam's failure: the size of its breach, and the flow through it."""
