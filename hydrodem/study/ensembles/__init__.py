"""Many runs of one study: sweeps, and the search for the worst storm."""
