"""Results to a folder, and back. The stub beside this file lists the public names."""

import lazy_loader

# Checking a folder or loading a result should not wait for Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
