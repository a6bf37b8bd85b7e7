"""From an elevation model to a drainage network, and what is measured on it."""
