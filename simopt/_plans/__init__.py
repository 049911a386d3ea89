"""A plan or a trade-off curve for its reader: a page, a workbook and JSON."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
