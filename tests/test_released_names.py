"""Whatever a release made public is still there, and takes the same arguments.

`python tests/test_released_names.py` adds new names to the list. It never removes one.
"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import simopt
from simopt._modelling.simulator import Simulator
from simopt._registry.catalogue import built_in
from simopt.cli import COMMANDS

LIST = Path(__file__).with_name("released_names.txt")


def described(name, thing):
    """The name, then one line for each argument: with its place, unless it is keyword-only."""
    yield name
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return
    for place, parameter in enumerate(parameters):
        if not parameter.name.startswith("_"):
            where = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {place}"
            yield f"{name}({parameter.name}{where})"


def members(name, thing):
    """A class's fields and methods. Its constructor is left out: users build only some."""
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    internal = dir(Simulator) if issubclass(thing, Simulator) else []
    for member in {*fields, *vars(thing)}:
        if not member.startswith("_") and member not in internal:
            method = vars(thing).get(member)
            yield from described(f"{name}.{member}", method if inspect.isfunction(method) else None)


def public_names():
    modules = [simopt, *filter(inspect.ismodule, (getattr(simopt, n) for n in simopt.__all__))]
    for module in modules:
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(thing):
                yield from (full, *members(full, thing))
            else:
                yield from described(full, thing if inspect.isfunction(thing) else None)
    for name in COMMANDS:
        yield from described(f"command {name}", import_module(f"simopt.cli._{name}").command)
    for name in built_in("problem"):
        yield from described(f"problem {name}", import_module(f"simopt.problems.{name}").problem)
    for name in built_in("solver"):
        options = dataclasses.fields(simopt.get_solver(name))
        yield from (f"solver {name}", *(f"solver {name}({option.name})" for option in options))


def test_nothing_released_is_gone():
    assert set(LIST.read_text().splitlines()) - set(public_names()) == set()


def test_nothing_becomes_public_by_accident():
    assert set(public_names()) - set(LIST.read_text().splitlines()) == set()


if __name__ == "__main__":
    old = LIST.read_text().splitlines() if LIST.exists() else []
    LIST.write_text("".join(f"{line}\n" for line in sorted({*old, *public_names()})))
