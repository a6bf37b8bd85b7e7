"""Distributed flood hydrology: from an elevation model and a storm to the hydrograph anywhere."""

import lazy_loader

# The names are those of __init__.pyi. Each is imported on first use, so commands start at once.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "__version__"]
