"""From rain to runoff: losses and reservoir cells."""
