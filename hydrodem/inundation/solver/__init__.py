"""The shallow-water equations on a grid. Nothing here sees a file, a CRS or a DataFrame."""
