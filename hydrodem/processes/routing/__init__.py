"""Moving water downstream."""
