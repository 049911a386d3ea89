"""The workbench in the browser. It turns forms into commands, and shows what those write."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
