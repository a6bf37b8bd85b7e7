"""A dam as a level pool with its outlets and gates."""
