"""Design floods: lumped methods beside the distributed peak, and a flood down its river."""
