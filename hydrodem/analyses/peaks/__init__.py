"""Design peaks on every stream."""
