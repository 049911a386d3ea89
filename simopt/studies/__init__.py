"""Studies: many solvers on many problems, macroreplicated, post-replicated and stored."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
