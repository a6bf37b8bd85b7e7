"""The schedule, the compiled kernel, and the result with its water balance."""
