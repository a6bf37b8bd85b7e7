"""The study file: its schema, its run and its outputs."""
