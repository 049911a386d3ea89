"""The flow of tasks, drawn: a band for each kind of job, with its tasks from left to right."""

import textwrap
from html import escape
from typing import NamedTuple

from ._parts import Parts, Task
from ._words import arrivals_in_words, needs_in_words, task_in_words

WIDTH, GAP_ACROSS, GAP_DOWN, LINE, PADDING = 168, 34, 14, 14, 7
CHARACTERS, MOST_LINES = 26, 4
INK, MUTED, ACCENT, FILL = "#1c2128", "#59616e", "#0072b2", "#eef5fa"
ARROW = (
    '<defs><marker id="flow-arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" '
    f'markerHeight="7" orient="auto"><path d="M0 0L8 4L0 8z" fill="{MUTED}"/></marker></defs>'
)


class Box(NamedTuple):
    task: Task
    column: int
    row: int
    lines: list[tuple[str, str]]
    """Each with its colour."""


def stages(tasks: list[Task]) -> dict[str, int]:
    """For each of one job's tasks, the most tasks that lie in a row before it."""
    depth: dict[str, int] = {}
    for task in tasks:
        depth[task.name] = max((depth[name] + 1 for name in task.after), default=0)
    return depth


def lanes(tasks: list[Task]) -> dict[str, int]:
    """A row for each: that of a task before it where it is free, and clear for its arrows."""
    depth, rows, taken = stages(tasks), dict[str, int](), set[tuple[int, int]]()
    reach = dict(depth)
    for task in tasks:
        for name in task.after:
            reach[name] = max(reach[name], depth[task.name] - 1)
    for task in tasks:
        row = min((rows[name] for name in task.after), default=0)
        columns = range(depth[task.name], reach[task.name] + 1)
        while any((column, row) in taken for column in columns):
            row += 1
        taken.update((column, row) for column in columns)
        rows[task.name] = row
    return rows


def flow_svg(parts: Parts) -> str:
    drawn, top, right = [], 0, 3 * WIDTH
    for job, tasks in parts.jobs.items():
        boxes = _boxes(tasks, parts)
        height = LINE * max(len(box.lines) for box in boxes.values()) + 2 * PADDING
        columns = max(box.column for box in boxes.values()) + 1
        right = max(right, columns * (WIDTH + GAP_ACROSS) - GAP_ACROSS + 2)
        title = textwrap.shorten(f"{job}: {arrivals_in_words(parts, job)}", right // 7)
        drawn.append(_text(1, top + LINE, title, INK, bold=True))
        top += LINE + PADDING + 2
        for box in boxes.values():
            drawn += [_arrow(boxes[name], box, top, height) for name in box.task.after]
        drawn += [_box(box, top, height) for box in boxes.values()]
        top += (max(box.row for box in boxes.values()) + 1) * (height + GAP_DOWN)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right}" height="{top}" '
        f'viewBox="0 0 {right} {top}" role="img" aria-label="The flow of tasks" '
        f'font-family="system-ui, sans-serif" font-size="11">{ARROW}{"".join(drawn)}</svg>'
    )


def _boxes(tasks: list[Task], parts: Parts) -> dict[str, Box]:
    depth, rows, boxes = stages(tasks), lanes(tasks), {}
    for task in tasks:
        texts = (
            (task.name, INK),
            (needs_in_words(task), ACCENT),
            (task_in_words(task, parts), MUTED),
        )
        lines = [
            (line, colour)
            for text, colour in texts
            for line in textwrap.wrap(text, CHARACTERS, max_lines=MOST_LINES, placeholder=" …")
        ]
        boxes[task.name] = Box(task, depth[task.name], rows[task.name], lines)
    return boxes


def _corner(box: Box, top: int, height: int) -> tuple[int, int]:
    return 1 + box.column * (WIDTH + GAP_ACROSS), top + box.row * (height + GAP_DOWN)


def _box(box: Box, top: int, height: int) -> str:
    x, y = _corner(box, top, height)
    dashes = ' stroke-dasharray="4 3"' * (box.task.chance < 1)
    lines = (
        _text(x + PADDING, y + PADDING + LINE * k - 3, line, colour, bold=colour == INK)
        for k, (line, colour) in enumerate(box.lines, 1)
    )
    return (
        f'<rect x="{x}" y="{y}" width="{WIDTH}" height="{height}" rx="5" fill="{FILL}" '
        f'stroke="{ACCENT}"{dashes}/>{"".join(lines)}'
    )


def _arrow(first: Box, second: Box, top: int, height: int) -> str:
    """Along the first's row, and over to the second's in the last gap."""
    (x0, y0), (x1, y1) = _corner(first, top, height), _corner(second, top, height)
    y0, y1, bend = y0 + height // 2, y1 + height // 2, x1 - GAP_ACROSS // 2 - 4
    path = f"M{x0 + WIDTH} {y0}H{x1 - GAP_ACROSS}C{bend} {y0} {bend} {y1} {x1 - 8} {y1}H{x1}"
    return f'<path d="{path}" fill="none" stroke="{MUTED}" marker-end="url(#flow-arrow)"/>'


def _text(x: int, y: int, text: str, colour: str, *, bold: bool) -> str:
    plain = escape("".join(c if c.isprintable() else " " for c in text))
    weight = ' font-weight="600"' * bold
    return f'<text x="{x}" y="{y}" fill="{colour}"{weight}>{plain}</text>'
