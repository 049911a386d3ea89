"""Simulation optimization with chance constraints.

import simopt

result = simopt.solve("launch_fleet", "auto", seed=1)
print(result.x, result.verdict)
"""

import lazy_loader

from ._basics import install as _install

__version__ = "0.2.0"

_install.refuse_shared_namespace()
__path__.extend(_install.checkout_paths())

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
