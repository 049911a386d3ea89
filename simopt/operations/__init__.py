"""Operations, described as tables: jobs arrive, and go through tasks that need resources.

result = simopt.solve("clinic.xlsx")
problem = simopt.operations.Operation.template("emergency").problem()
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
