"""Every edit that can change a model's numbers changes its fingerprint and its cache key."""

import sys

import pytest

from simopt._identity import fingerprint, survey_code
from simopt._registry.lookup import load_file

NUMBA = "import numba\nfrom numba.extending import overload, overload_method\n"
COSTS = "def rate():\n    return KNOB\n"
# Each case is the model's file, then plant/costs.py. KNOB is the value that is edited.
CASES = {
    "a package's module": ("import plant.costs\nmodel = lambda: plant.costs.rate()", COSTS),
    "an import inside": ("def model():\n    from plant import costs\n    costs.rate()", COSTS),
    "a name as text": ("from plant import costs\nmodel = lambda: getattr(costs, 'rate')()", COSTS),
    "an import's import": (
        "from plant.front import price\nmodel = lambda: price()",
        "RATE = KNOB",
    ),
    "a global by name": ("RATE = KNOB\nmodel = lambda: globals()['RATE']", ""),
    "a value set from outside": (
        "import plant.costs\nplant.costs.RATE = KNOB\nmodel = lambda: plant.costs.RATE",
        "",
    ),
    "an attribute": ("def model(): return model.rate\nmodel.rate = KNOB", ""),
    "a special method": (
        "class T:\n    def __getitem__(self, k): return KNOB\nt = T()\nmodel = lambda: t[0]",
        "",
    ),
    "slots": (
        "class T:\n    __slots__ = ('r',)\nt = T()\nt.r = KNOB\nmodel = lambda: t.r",
        "",
    ),
    "a tuple's fields": (
        "import collections\nt = collections.namedtuple('T', 'a bKNOB')(1, 2)\nmodel = lambda: t",
        "",
    ),
    "which of two lists": ("a, b = [1], [2]\nc = [0, a, b][KNOB]\nmodel = lambda: (a, b, c)", ""),
    "a decorated function": (
        "import contextlib\n@contextlib.contextmanager\ndef f(): yield KNOB\nmodel = lambda: f()",
        "",
    ),
    "single dispatch": (
        "import functools\nf = functools.singledispatch(lambda v: 0)\n"
        "f.register(int, lambda v: KNOB)\nmodel = lambda: f(1)",
        "",
    ),
    "an overload": (
        NUMBA + "def f(): ...\n@overload(f)\ndef _(): return lambda: KNOB\nmodel = lambda: f()",
        "",
    ),
    "an overloaded method": (
        NUMBA + "@overload_method(numba.types.Array, 'knob')\ndef _(a): return lambda a: KNOB\n"
        "model = lambda a: a.knob()",
        "",
    ),
    "njit's options": (
        NUMBA + "f = numba.njit(lambda: 1, fastmath=KNOB == 1)\nmodel = lambda: f()",
        "",
    ),
    "vectorize": (NUMBA + "f = numba.vectorize(lambda v: KNOB)\nmodel = lambda: f(1)", ""),
    "a jitclass": (
        NUMBA + "@numba.experimental.jitclass([])\nclass T:\n    def __init__(self): pass\n"
        "    def rate(self): return KNOB\nmodel = lambda: T().rate()",
        "",
    ),
}


@pytest.fixture
def marks(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def marks(model, costs, knob):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        (folder / "plant").mkdir(parents=True)
        (folder / "plant" / "__init__.py").touch()
        (folder / "plant" / "costs.py").write_text(costs.replace("KNOB", knob))
        front = "def price():\n    from .costs import RATE\n    return RATE"
        (folder / "plant" / "front.py").write_text(front)
        (folder / "model.py").write_text(model.replace("KNOB", knob))
        with monkeypatch.context() as patch:
            patch.syspath_prepend(folder)
            function = load_file(folder / "model.py").model
            found = fingerprint(function), survey_code(function)[0]
        for name in [name for name in sys.modules if name.partition(".")[0] == "plant"]:
            del sys.modules[name]
        return found

    return marks


@pytest.mark.parametrize("case", CASES)
def test_an_edit_counts_and_a_move_does_not(marks, case):
    first, moved, edited = (marks(*CASES[case], knob) for knob in "112")
    assert first == moved
    assert first[0] != edited[0]
    assert first[1] != edited[1]


def test_the_rest_of_a_models_own_file_and_comments_do_not_count(marks):
    model = "import plant.costs\nmodel = lambda: plant.costs.rate()\nMACROREPLICATIONS = KNOB"
    assert len({marks(model, "# KNOB\nrate = lambda: 1", knob)[0] for knob in "12"}) == 1


def test_a_functions_count_of_its_own_calls_does_not_count(marks):
    model = "def model():\n    model.calls += 1\nmodel.calls = KNOB"
    assert len({marks(model, "", knob)[0] for knob in "12"}) == 1
