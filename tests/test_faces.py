"""The import rules of tools/faces.py catch what they are meant to."""

import pytest

from tools.faces import breaches


@pytest.mark.parametrize(
    ("file", "line", "found"),
    [
        ("algorithms/a.py", "from simopt.search import race", None),
        ("algorithms/a.py", "from ._auto.local import LocalSearch", None),
        ("algorithms/a.py", "from simopt.search._axes import Axes", "algorithms -> search._axes"),
        ("problems/a.py", "import simopt._files", "problems -> _files"),
        ("simopt/cli/a.py", "from ..algorithms.auto import Auto", "cli -> algorithms.auto"),
        ("simopt/cli/a.py", "from .._files import decode", None),
        ("simopt/cli/a.py", "from .._solving.solve import solve", None),
        ("simopt/cli/b/a.py", "from ..._files.text import decode", "cli -> _files.text"),
        ("simopt/_files/a.py", "from .tables.cells import Grid", None),
    ],
)
def test_a_breach_is_named(tmp_path, file, line, found):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"def later():\n    {line}\n")
    assert breaches(tmp_path) == ({found} if found else set())
