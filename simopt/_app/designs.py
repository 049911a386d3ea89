"""A design as fields, and as an argument. Variables are plain facts here, which a job can keep."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._basics.errors import whole
from .._declarations import Choice, Integer, Real
from .._files import to_json
from .._modelling import Problem, formulate
from .._plans import Names
from . import fields
from .fields import Field, Form

Facts = dict[str, Any]
MOST_ROWS = 200
"""Further variables get no field, and keep their values."""
PLAIN_NAME = re.compile(r"\w([\w -]*\w)?(\[[\w -]+\])?")


def describe_variables(problem: Problem) -> list[Facts]:
    """One for each variable, and for each entry of a vector."""
    layout, names = formulate(problem).layout, Names(problem)
    entries = {
        entry: (owner, index)
        for owner, (_, place) in layout.vectors.items()
        for index, entry in enumerate(layout.names[place])
    }
    described = []
    for name, kind in layout.variables.items():
        owner, index = entries.get(name, (name, None))
        facts: Facts = {"name": name, "label": names.heading(name), "owner": owner, "index": index}
        if isinstance(kind, Choice):
            facts["options"] = [str(option) for option in kind.options]
            facts["written"] = [to_json(option) for option in kind.options]
        else:
            facts |= {"low": float(kind.low), "high": float(kind.high)}
            facts |= {"step": kind.step and float(kind.step), "whole": isinstance(kind, Integer)}
        described.append(facts)
    return described


def value_in(x: Mapping[str, Any], variable: Facts) -> Any:
    value = x[variable["owner"]]
    value = value if variable["index"] is None else value[variable["index"]]
    if "options" not in variable:
        return value
    # A result's file has lists where the options have tuples.
    spellings = dict(zip(variable["written"], variable["options"], strict=True))
    return spellings.get(to_json(value), str(value))


def add_value(form: Form, prefix: str, variable: Facts, x: Mapping[str, Any]) -> Field:
    """A field that holds the variable's value in `x`, and takes only those that it may have."""
    key, declared = fields.key_of(prefix, variable["name"]), fields.shown(value_in(x, variable))
    if "options" in variable:
        return form.select(key, variable["label"], declared, {o: o for o in variable["options"]})

    def read(text: str) -> Any:
        value = (fields.count if variable["whole"] else fields.number)(text)
        cls, ends = Integer if variable["whole"] else Real, (variable["low"], variable["high"])
        kind = cls(*ends, start=value_in(x, variable), step=variable["step"])
        return kind._decode(kind._encode("it", value))

    return form.add(key, variable["label"], declared, read)


def add_today(form: Form, variable: Facts, hint: str) -> Field:
    """A field that is empty until it is filled in, and takes a value outside the range too."""
    key, label = fields.key_of("today", variable["name"]), f"{variable['label']}, today"
    if "options" in variable:
        return form.select(key, label, "", {"": hint} | {o: o for o in variable["options"]})

    def read(text: str) -> Any:
        return whole("it", fields.count(text), None) if variable["whole"] else fields.number(text)

    return form.add(key, label, "", read, hint=hint)


def changed_values(variables: Sequence[Facts], inputs: Sequence[Field]) -> dict[str, Any]:
    pairs = zip(variables, inputs, strict=False)
    return {variable["name"]: field.value for variable, field in pairs if field.changed}


def point_argument(values: Mapping[str, Any]) -> str:
    """NAME=VALUE pairs; or JSON, where a name or a value would be misread in those."""
    texts = {name: fields.spelled(value) for name, value in values.items()}
    if all(PLAIN_NAME.fullmatch(name) and '"' not in text for name, text in texts.items()):
        return ",".join(f"{name}={text}" for name, text in texts.items())
    return json.dumps(values, ensure_ascii=False)
