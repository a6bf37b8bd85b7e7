"""TOML files: their sections, and their errors in the user's own terms."""
