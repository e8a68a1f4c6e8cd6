"""The files and errors that every part of mis-rig shares.

The public API is the names in `__init__.pyi`; each loads when first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
