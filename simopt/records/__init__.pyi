from ._history import Comparison as Comparison
from ._history import History as History
from ._history import check_history as check_history
from ._portraits import Fit as Fit
from ._portraits import Portrait as Portrait
from ._summary import Summary as Summary
from ._summary import summarize as summarize
