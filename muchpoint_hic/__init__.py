"""TAD and block boundaries in Hi-C maps, with calibrated error rates."""

import lazy_loader

__version__ = "0.5.0.dev0"

# The public names stand in __init__.pyi, and load on first use so that `--help` is instant.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
