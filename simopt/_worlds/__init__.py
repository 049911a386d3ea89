"""Verdicts that hold under scenarios, and allow for the error of a problem's records.

Each command does its usual work on a derived problem, whose simulation runs in the least
favourable worlds of the scenarios that bind. The commands are passed in, and used as black boxes.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
