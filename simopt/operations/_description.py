"""An operation in plain text: the flow of its tasks, and each resource's load."""

from typing import Any

from .._display.text import format_table
from ._flow import time_on_duty, work_asked
from ._parts import HOUR, Parts, Task
from ._words import amount, arrivals_in_words, needs_in_words, task_in_words

ARROW, WIDEST = " -> ", 100
LOAD = (
    "Load is the work asked over the time on duty, if nobody waited or left and each task had its "
    "first choice."
)


def facts_of(parts: Parts) -> dict[str, Any]:
    """Ready for JSON."""
    most = {row.name: row.most for row in parts.resources}
    designs = {"most": most}
    if all(row.today is not None for row in parts.open_rows):
        designs["today"] = most | {row.name: row.today or 0 for row in parts.open_rows}
    work = {name: work_asked(parts, design) for name, design in designs.items()}
    duty = {name: time_on_duty(parts, design) for name, design in designs.items()}
    return {
        "tasks": [
            {
                "job": task.job,
                "task": task.name,
                "after": list(task.after),
                "needs": needs_in_words(task),
                "time": task_in_words(task, parts),
            }
            for task in parts.tasks
        ],
        "loads": [
            {"resource": pool, "hours_a_week": work.get("today", work["most"])[pool] / HOUR}
            | {
                f"load_{name}": work[name][pool] / duty[name][pool] if duty[name][pool] else None
                for name in reversed(designs)
            }
            for pool in parts.pools
        ],
    }


def paragraphs_of(parts: Parts) -> list[str]:
    said = []
    for job, tasks in parts.jobs.items():
        rows = [[t.name, needs_in_words(t), task_in_words(t, parts)] for t in tasks]
        said.append("\n".join([f"{job}: {arrivals_in_words(parts, job)}", *_drawn(tasks)]))
        said.append(format_table(["task", "needs", "takes"], rows))
    loads = [list(load.values()) for load in facts_of(parts)["loads"]]
    heading = ["resource", "hours of work a week", *["load today"] * (len(loads[0]) > 3)]
    rows = [
        [pool, amount(hours), *("none on duty" if s is None else f"{s:.0%}" for s in shares)]
        for pool, hours, *shares in loads
    ]
    return [*said, format_table([*heading, "load with the most"], rows) + f"\n{LOAD}"]


def _drawn(tasks: list[Task]) -> list[str]:
    """Paths that between them hold every arrow. A branch starts under the task that it leaves."""
    onward: dict[str, list[str]] = {task.name: [] for task in tasks}
    for task in tasks:
        for name in task.after:
            onward[name].append(task.name)
    lines, indents = [], dict[str, int]()
    for task in tasks:
        while task.name not in indents or onward[task.name]:
            name = task.name
            line = " " * min(indents.setdefault(name, 2), WIDEST // 2) + name
            while onward[name]:
                name = onward[name].pop(0)
                if len(line + ARROW + name) > WIDEST:
                    lines.append(line)
                    line = "   "
                is_new = name not in indents
                indents.setdefault(name, len(line + ARROW))
                line += ARROW + name
                if not is_new:
                    break
            lines.append(line)
    return lines
