"""Policies for caev-gym, and the two solvers of the paper's controller.

The public names are listed in `__init__.pyi`. Each is loaded on first use, so that playing one policy does
not import the libraries of another.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
