"""Rain, runoff and routing: each law with its parameters and its kernel."""
