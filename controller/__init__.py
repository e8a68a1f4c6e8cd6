"""The daemon that follows a schedule and moves MS2.

The public API is the names in `__init__.pyi`; each loads when first used.
"""

import pkgutil

import lazy_loader

# A project's own folder of this name, if it has no __init__.py, would otherwise be hidden by ours.
__path__ = pkgutil.extend_path(__path__, __name__)
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
