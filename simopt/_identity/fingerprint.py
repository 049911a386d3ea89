"""A hash of code and data that changes when behaviour could. When in doubt, it has changed.

Every module of the user's that a model reaches counts whole, with all that it imports. The file
that defines the model is the exception, because it may also hold other models and the script that
runs them: there, only what the model uses counts. Values count as they are in memory.
"""

import contextlib
import dataclasses
import dis
import random
import sys
from collections.abc import Callable, Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .revisions import is_built_in, module_revision, solver_revision
from .sources import imports_in, is_installed, module_digests, modules_named, source_file
from .walk import FILE_MODULE_PREFIX, PLAIN, Walk, names_used

LOOKUPS_BY_TEXT = {"globals", "eval", "exec", "import_module", "__import__"}
"""Code that uses one of these can reach anything in its file."""
GENERATED = {"__init__", "__new__", "__repr__", "__hash__", "__setattr__", "__delattr__"}
"""Special methods that dataclasses write, or that `Walk` already follows."""
GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
NUMBA_FUNCTIONS = ("py_func", "_dispatcher", "_defn", "_pyfunc", "gufunc_builder")
NUMBA_OPTIONS = ("fastmath", "parallel", "error_model", "boundscheck")
"""Those that can change a result."""

_before_running: dict[str, str] = {}


def fingerprint(*things: Any, folder: str = "") -> str:
    """Sixteen hex digits for `things`. An object may offer its own parts in `_identity()`.

    Built-in code counts by its revision. Paths inside `folder` count as relative to it.
    """
    mark = _Fingerprint().digest(*things, folder=folder)
    return _before_running.get(mark, mark)


@contextlib.contextmanager
def running(marks: Callable[[], Iterable[str]]) -> Iterator[None]:
    """While the model runs in this block it may fill a cache or a counter. That makes it no other
    model, so the fingerprints that `marks` gives afterwards stand for those that it gave before."""
    before = list(marks())
    try:
        yield
    finally:
        pairs = zip(marks(), before, strict=True)
        _before_running.update((now, then) for now, then in pairs if now != then)


def survey_code(*things: Any) -> tuple[str, bool]:
    """A stricter hash, for a cache, in which every file counts whole; and whether the code may
    draw from `random` or `np.random`."""
    walk = _CacheKey()
    return walk.digest(*things), walk.global_random or "random" in walk.names


def survey_state(thing: Any) -> tuple[str, bool]:
    """Its fingerprint, and whether its data hold a random generator, whose state is left out."""
    walk = _Fingerprint()
    digest = walk.digest(thing)
    return digest, any(isinstance(part, GENERATORS) for part in walk.reached)


def changed_fields(thing: Any) -> dict[str, Any]:
    """A dataclass's fields, less those at their defaults: a later release may add such a field."""
    changed = {}
    for field in dataclasses.fields(thing):
        value, default = getattr(thing, field.name, None), field.default
        if field.default_factory in (dict, list):
            default = field.default_factory()
        empty = isinstance(default, tuple | list | dict) and not default
        comparable = type(value) is type(default) and (empty or isinstance(value, PLAIN))
        if field.compare and not (value is default or (comparable and value == default)):
            changed[field.name] = value
    return changed


class _Fingerprint(Walk):
    def __init__(self) -> None:
        super().__init__()
        self._order: dict[int, int] = {}
        self.names: set[str] = set()
        self._homes: set[str] = set()
        """The modules that define the things given."""
        self._reached: set[str] = set()
        self._whole: set[str] = set()

    def _all(self, things: Any) -> Iterator[str | bytes]:
        yield from super()._all(things)
        yield from self._overloads()
        yield from module_digests(self._modules(), self._counts)

    def _modules(self) -> set[str]:
        scripts = {"__main__", "__mp_main__"}
        return self._whole | (self._reached - self._homes - scripts)

    def _counts(self, module: str) -> bool:
        if is_built_in(module) or self._is_library(module):
            return False
        own = module.partition(".")[0] in self._own_packages
        return own or not is_installed(source_file(module) or "")

    def parts(self, thing: Any, entry: bool = False) -> Iterator[str | bytes]:
        if type(thing).__module__.startswith("numba."):
            yield from self._compiled(thing, entry)
            if type(thing).__name__ == "CPUDispatcher":
                return
        if isinstance(thing, tuple):
            yield repr(getattr(thing, "_fields", ""))
            if hasattr(thing, "_fields"):
                yield from self.parts(type(thing))
        elif id(thing) in self._order:
            yield f"again {self._order[id(thing)]}"
        yield from super().parts(thing, entry)

    def _compound(self, thing: Any, entry: bool) -> Iterator[str | bytes]:
        self._order[id(thing)] = len(self._order)
        if isinstance(thing, FunctionType | type):
            module = thing.__module__
            if self._by_revision(module):
                yield f"{module} {thing.__qualname__} {module_revision(module)}"
                yield from self._each(_captured(thing))
                return
            if self._is_library(module, entry):
                yield from self._library(module)
            else:
                (self._homes if entry else self._reached).add(module or "")
        elif isinstance(thing, ModuleType):
            self._reached.add(thing.__name__)
            if thing.__name__.startswith(FILE_MODULE_PREFIX):  # the rest of it is the file's place
                return
        yield from super()._compound(thing, entry)

    def _by_revision(self, module: str | None) -> bool:
        return is_built_in(module)

    def _library(self, module: str | None) -> Iterator[str]:
        yield (module or "").partition(".")[0]

    def _state(self, thing: Any) -> Any:
        kind = type(thing)
        if dataclasses.is_dataclass(thing) and not hasattr(kind, "_identity"):
            return changed_fields(thing), solver_revision(thing)
        if kind.__module__.startswith("simopt.") and hasattr(kind, "_contents"):
            return thing._contents()  # data that the first release overlooked
        slots = [name for base in kind.__mro__ for name in vars(base).get("__slots__", ())]
        if slots and not hasattr(kind, "_identity") and not self._is_library(kind.__module__):
            return super()._state(thing), [getattr(thing, name, None) for name in slots]
        return super()._state(thing)

    def _class(self, cls: type) -> Iterator[str | bytes]:
        yield from super()._class(cls)
        for name, member in vars(cls).items():
            if name.startswith("__") and isinstance(member, FunctionType):
                yield from self._each((name, member) if name not in GENERATED else ())

    def _function(self, function: FunctionType) -> Iterator[str | bytes]:
        yield from super()._function(function)
        code, scope = function.__code__, function.__globals__
        names = sorted(names_used(code))
        self.names.update(names)
        yield from _layout(code)
        yield from self._each(_settings(function).items())
        self._whole.update(modules_named(imports_in(code), scope.get("__package__")))
        if not LOOKUPS_BY_TEXT.isdisjoint(names):
            self._whole.add(scope.get("__name__", ""))
        modules = [scope.get(name) for name in names] + _captured(function)
        for module in modules:  # it grows by the submodules that the code names
            if isinstance(module, ModuleType) and not self._is_library(module.__name__):
                yield from self.parts(module)
                used = [vars(module)[n] for n in names if n in vars(module) and n[:2] != "__"]
                inner = [value for value in used if isinstance(value, ModuleType)]
                modules += [m for m in inner if not any(m is known for known in modules)]
                yield from self._each(used)
        yield from self._each(scope.get(n) for n in names if n[:2] == "__" != n[-2:])

    def _compiled(self, thing: Any, entry: bool) -> Iterator[str | bytes]:
        """The options and the Python code behind one of Numba's objects."""
        inner = (getattr(thing, name, None) for name in NUMBA_FUNCTIONS)
        if (function := next((item for item in inner if item is not None), None)) is not None:
            yield from self.parts(function, entry)
            module = getattr(function, "__module__", None)
            if self._by_revision(module) or self._is_library(module):
                return
        options = getattr(thing, "targetoptions", {})
        yield from self._each(options.get(name) or None for name in NUMBA_OPTIONS)
        yield repr(getattr(thing, "locals", {}))
        if not getattr(thing, "_can_compile", True):  # its signatures were declared
            yield repr(getattr(thing, "nopython_signatures", ""))
        if methods := getattr(getattr(thing, "class_type", None), "jit_methods", None):
            yield from self._each(methods.items())

    def _overloads(self) -> Iterator[str | bytes]:
        """The bodies that `@overload` gives to functions, which only Numba's registry holds."""
        registry = getattr(sys.modules.get("numba.core.typing.templates"), "builtin_registry", None)
        templates = [*registry.functions, *registry.attributes] if registry else []
        templates = [t for t in templates if hasattr(t, "_overload_func")]
        homes = [template._overload_func.__module__ for template in templates]
        own_homes = {home for home in set(homes) if not self._is_library(home)}
        own = [t for t, home in zip(templates, homes, strict=True) if home in own_homes]
        while used := [template for template in own if self._uses(template)]:
            own = [template for template in own if template not in used]
            yield from self._each(template._overload_func for template in used)

    def _uses(self, template: Any) -> bool:
        name = getattr(template, "_attr", None) or getattr(template.key, "__name__", None)
        near = template._overload_func.__module__ in self._homes | self._reached
        return id(template.key) in self._seen or (near and name in self.names)


class _CacheKey(_Fingerprint):
    global_random = False

    def _compound(self, thing: Any, entry: bool) -> Iterator[str | bytes]:
        module = thing.__name__ if isinstance(thing, ModuleType) else ""
        owner = getattr(thing, "__self__", None) if callable(thing) else None
        generator = isinstance(owner, random.Random | np.random.RandomState)
        self.global_random |= generator or module in ("random", "numpy.random")
        yield getattr(thing, "__name__", "") if generator else ""
        yield from super()._compound(thing, entry)

    def _modules(self) -> set[str]:
        return self._whole | self._reached | self._homes

    def _counts(self, module: str) -> bool:
        return is_built_in(module) or super()._counts(module)

    def _by_revision(self, module: str | None) -> bool:
        return False

    def _library(self, module: str | None) -> Iterator[str]:
        """Compiled code takes in the libraries' functions that it calls."""
        package = (module or "").partition(".")[0]
        yield f"{package} {getattr(sys.modules.get(package), '__version__', '')}"
        if package != "simopt" and package not in sys.stdlib_module_names:
            yield from module_digests([module or ""], lambda name: name == module)


def _captured(function: Any) -> list[Any]:
    """The values in a closure."""
    values = []
    for cell in getattr(function, "__closure__", None) or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # a variable that is not assigned yet
            continue
    return values


def _settings(function: FunctionType) -> dict[str, Any]:
    """A function's attributes, less those that it sets itself, such as a count of its calls."""
    public = {name: value for name, value in vars(function).items() if not name.startswith("_")}
    steps = dis.get_instructions(function) if public else ()
    own = {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return {name: value for name, value in public.items() if name not in own}


def _layout(code: CodeType) -> Iterator[str | bytes]:
    """What bytecode leaves out: the arguments' names, and which lines a `try` covers."""
    yield repr(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    yield code.co_exceptiontable
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _layout(constant)
