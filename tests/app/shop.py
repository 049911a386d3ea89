"""A quick model in plain Python, which the workbench is started with."""

import os
import time
from pathlib import Path
from typing import Literal

import simopt


def problem(
    items: Path | None = None,
    spread: float = 2.0,
    season: Literal["low", "high"] = "low",
    extra: tuple[float, ...] = (0, 0),
    plugin: str = "none",
    gate: int = 0,
    breaks: bool = False,
    exits: bool = False,
):
    """Stock a shop.

    Args:
        items: A table with the columns item and demand.
        gate: If not 0, it is slow from the 1,200th replication until a file has that name.
    """
    if exits:
        os._exit(3)
    if spread <= 0:
        raise simopt.InputError("spread must be above 0")
    demands = {"tea": 20.0}
    if items is not None:
        table = simopt.read_table(items, columns=["item", "demand"])
        demands = dict(zip(table.texts("item"), table.numbers("demand", least=0), strict=True))
    more, calls = sum(extra) + 5 * (season == "high"), [0]

    def day(x, rng):
        if breaks:
            raise RuntimeError("the till is <b>jammed</b>")
        calls[0] += 1
        if gate and calls[0] >= 1200 and not os.path.exists(str(gate)):
            time.sleep(0.5)
        needs = (rng.normal(mean + more, spread) - x[item] for item, mean in demands.items())
        return {"short": sum(max(need, 0) for need in needs)}

    return simopt.Problem(
        day,
        {item: simopt.Integer(0, 60, start=50) for item in demands},
        minimize=lambda x: sum(x.values()),
        constraints=[simopt.MeanConstraint("short", at_most=1)],
        budget=400,
        name="shop",
    )
