"""What every package needs: errors, limits, writing, compiling, time, parameters and style."""
