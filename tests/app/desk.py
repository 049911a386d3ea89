"""A small operation, and five weeks of its made-up calls."""

import io
import random
from datetime import datetime, timedelta

import openpyxl

TABLES = {
    "settings": [["setting", "value"], ["unit", "min"], ["horizon", "24 h"], ["warm_up", "0"]],
    "resources": [["resource", "cost", "least", "most", "today"], ["agent", "100", "1", "12", "8"]],
    "arrivals": [["job", "per_hour", "hours"], ["call", "12", "08:00-16:00"]],
    "tasks": [["job", "task", "needs", "time"], ["call", "talk", "agent", "exponential(10)"]],
    "limits": [["measure", "of", "at_most"], ["wait", "talk", "2"]],
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (TABLES | sheets).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def _log():
    rng, lines = random.Random(1), ["Received;Hung up"]
    for day in range(35):
        for minute in sorted(rng.uniform(480, 960) for _ in range(rng.randint(50, 70))):
            start = datetime(2026, 1, 5) + timedelta(day, minutes=minute)
            end = start + timedelta(minutes=rng.expovariate(1 / 6))
            lines.append(f"{start:%d.%m.%Y %H:%M:%S};{end:%d.%m.%Y %H:%M:%S}")
    return "\n".join(lines)


LOG = _log()
