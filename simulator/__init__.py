"""Runs, results and studies. The stub beside this file lists the public names."""

import lazy_loader

# Each name is imported on first use, so that `bidshare --help` does not wait for Mesa and Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
