"""How quickly the workbench answers, in Chromium. It takes about two minutes."""

import contextlib
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from .record import record

STARTS, REQUESTS, PAUSE_MS = 3, 12, 150
TASKS, CALLS = 200, 1_000_000
JOBS = {
    "a solve": "/plan/launch_fleet?budget=1000000",
    "a study": "/compare?problem-launch_fleet=on&solver-auto=on&solver-genetic=on&budget=1000"
    "&macroreplications=1000",
}
TIMES = """() => {
    const [times] = performance.getEntriesByType("navigation");
    return [times.responseEnd - times.requestStart, times.loadEventStart];
}"""
CHECK = """async ([field, text]) => {
    const began = performance.now();
    document.getElementById(field).value = text;
    await check(document.getElementById("form"));
    document.body.offsetHeight;  // which lays the page out
    return performance.now() - began;
}"""


@contextlib.contextmanager
def workbench(folder):
    command = [sys.executable, "-m", "simopt", "app", "--port", "0", "--no-browser"]
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGINT)


def row(what, seconds):
    times = {"Median (s)": statistics.median(seconds), "Slowest (s)": max(seconds)}
    figures = {name: f"{value:.3f}" for name, value in times.items()}
    return {
        "What": what,
        "Times": str(len(seconds)),
        **figures,
        "Load": f"{os.getloadavg()[0]:.1f}",
    }


def first_page(page, folder):
    began = time.perf_counter()
    with workbench(folder) as address:
        page.goto(address)
        return time.perf_counter() - began


def repeated(page, milliseconds):
    seconds = []
    for turn in range(1 + REQUESTS):
        seconds.append(np.divide(milliseconds(turn), 1000))
        page.wait_for_timeout(PAUSE_MS)
    return np.transpose(seconds[1:])


def as_file(name, frame):
    return {"name": name, "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()}


def large_operation(page, origin):
    """Twenty kinds of job, each with a chain of ten tasks."""
    k = np.arange(TASKS)
    tasks = {"job": [f"job {n}" for n in k // 10], "task": [f"task {n}" for n in k]}
    tasks["after"] = [f"task {n - 1}" if n % 10 else "" for n in k]
    tasks |= {"needs": [f"crew {n}" for n in k % 30], "time": "lognormal(5, 2)"}
    crews = {"resource": tasks["needs"][:30], "cost": 1, "least": 1, "most": 20}
    tables = {
        "settings": {"setting": ["unit", "horizon"], "value": ["min", "24 h"]},
        "resources": crews,
        "arrivals": {"job": tasks["job"][::10], "per_hour": 2},
        "tasks": tasks,
        "limits": {"measure": "time", "of": tasks["job"][::10], "at_most": 90},
    }
    page.goto(origin)
    with page.expect_navigation():
        files = [as_file(f"{name}.csv", pd.DataFrame(table)) for name, table in tables.items()]
        page.set_input_files("[type=file]", files)
    return page.url


def edits(page, address):
    """Every other one is a mistake."""
    page.goto(address)
    texts = ["gamma(5, 2", "gamma(5, 2)"]
    return repeated(page, lambda turn: page.evaluate(CHECK, ["tasks-100-4", texts[turn % 2]]))


def with_a_log(page, address, folder):
    rng = np.random.default_rng(1)
    seconds = np.sort(rng.integers(0, 365 * 86_400, CALLS))
    stamps = pd.Timestamp("2025-01-01") + pd.to_timedelta(seconds, unit="s")
    log = pd.DataFrame({"received": stamps, "talk": rng.gamma(2, 2, CALLS).round(2)})
    log.to_csv(path := os.path.join(folder, "log.csv"), index=False)
    page.goto(address)
    began = time.perf_counter()
    page.set_input_files("[type=file]", path)
    page.select_option("#use-column", "log.csv#received", timeout=120_000)
    page.select_option("#use-as", "records-1")
    page.click("[value=use]")
    page.wait_for_selector("#read img", timeout=120_000)
    read = row(
        f"A log of {CALLS:,} rows is uploaded, read and drawn", [time.perf_counter() - began]
    )
    return [read, row("With that log: an edit is checked", edits(page, address))]


def during(page, origin, what, form, operation):
    def loading(name, address):
        answered, loaded = repeated(page, lambda _: page.goto(address) and page.evaluate(TIMES))
        name = f"During {what}: {name}"
        return [row(f"{name} is answered", answered), row(f"{name} has loaded", loaded)]

    page.goto(origin + form)
    page.click("button.primary")
    job = page.url
    try:
        page.wait_for_selector("figure, #in-hand", timeout=180_000)
        rows = [*loading("its page", job), *loading("the first page", origin)]
        page.goto(f"{origin}/plan/launch_fleet")
        checks = repeated(page, lambda turn: page.evaluate(CHECK, ["seed", turn]))
        rows.append(row(f"During {what}: a changed field is checked", checks))
        return [*rows, row(f"During {what}: an edit is checked", edits(page, operation))]
    finally:
        page.goto(job)
        page.click("button[value=stop]")  # which is there only if the job ran all the while
        page.request.post(job, form={"action": "kill"})
        page.wait_for_selector("button[value=resume], button[value=more]")


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        starts = [first_page(page, folder) for _ in range(1 + STARTS)]
        rows = [row("From the command to the first page", starts[1:])]
        with workbench(folder) as address:
            page.goto(address)
            operation = large_operation(page, origin := address.partition("/?")[0])
            rows.append(row(f"An edit is checked, among {TASKS} tasks", edits(page, operation)))
            for what, form in JOBS.items():
                rows += during(page, origin, what, form, operation)
            rows += with_a_log(page, operation, folder)
    record("app", rows)


if __name__ == "__main__":
    main()
