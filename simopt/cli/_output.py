"""Results on standard output."""

from typing import Any

from .._json import to_json


def show(result: Any, as_json: bool) -> None:
    """Print a result as text, or its `to_dict()` as JSON."""
    print(to_json(result, indent=2) if as_json else result)
