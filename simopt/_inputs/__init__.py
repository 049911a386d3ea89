"""A simulation's random inputs: distributions, and the records that stand for them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
