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
from playwright.sync_api import sync_playwright

from .record import record

STARTS, REQUESTS, PAUSE_MS = 5, 20, 150
JOBS = {
    "a solve": "/plan/launch_fleet?budget=1000000",
    "a study": "/compare?problem-launch_fleet=on&solver-auto=on&solver-genetic=on&budget=1000"
    "&macroreplications=1000",
}
TIMES = """() => {
    const [times] = performance.getEntriesByType("navigation");
    return [times.responseEnd - times.requestStart, times.loadEventStart];
}"""
CHECK = """async seed => {
    const began = performance.now();
    document.getElementById("seed").value = seed;
    await check(document.getElementById("form"));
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


def during(page, origin, what, form):
    def loading(name, address):
        answered, loaded = repeated(page, lambda _: page.goto(address) and page.evaluate(TIMES))
        name = f"During {what}: {name}"
        return [row(f"{name} is answered", answered), row(f"{name} has loaded", loaded)]

    page.goto(origin + form)
    page.click("button.primary")
    job = page.url
    try:
        page.wait_for_selector("figure", timeout=180_000)
        rows = [*loading("its page", job), *loading("the first page", origin)]
        page.goto(f"{origin}/plan/launch_fleet")
        checks = repeated(page, lambda turn: page.evaluate(CHECK, turn))
        return [*rows, row(f"During {what}: a changed field is checked", checks)]
    finally:
        page.goto(job)
        page.click("button[value=stop]")  # which is there only if the job ran all the while
        page.request.post(job, form={"action": "kill"})
        page.wait_for_selector("button[value=resume]")


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        starts = [first_page(page, folder) for _ in range(1 + STARTS)]
        rows = [row("From the command to the first page", starts[1:])]
        with workbench(folder) as address:
            page.goto(address)
            for what, form in JOBS.items():
                rows += during(page, address.partition("/?")[0], what, form)
    record("app", rows)


if __name__ == "__main__":
    main()
