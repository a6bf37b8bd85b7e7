"""One flood through a dam, and the checks of its category."""
