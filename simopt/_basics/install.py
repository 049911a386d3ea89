"""Checks on how the package was installed."""

import os
import sys


def refuse_shared_namespace() -> None:
    """Stop where the SimOpt library, which also installs `simopt`, is in this environment."""
    for folder in sys.path:
        try:
            names = os.listdir(folder or ".")
        except OSError:
            continue
        if any(name.startswith("simoptlib-") and name.endswith("-info") for name in names):
            raise ImportError(
                "simopt-bench and simoptlib both install a package called 'simopt' and cannot "
                "share an environment. Uninstall both, then install each in its own."
            )


def checkout_paths() -> list[str]:
    """In a source checkout, the folder that holds `problems`, `algorithms` and `experiments`."""
    root = os.path.abspath(os.path.join(__file__, os.pardir, os.pardir, os.pardir))
    marks = ("pyproject.toml", "problems", "algorithms")
    return [root] if all(os.path.exists(os.path.join(root, mark)) for mark in marks) else []
