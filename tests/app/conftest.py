"""One server and one browser serve most tests. All requests go to that server, on loopback."""

import contextlib
import http.client
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import pytest

import simopt
from simopt._app.jobs import Jobs
from simopt._app.offers import Offers

PATIENCE = 120
BROWSER_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--disable-background-networking"),
    *("--disable-site-isolation-trials", "--disable-smooth-scrolling"),  # these save time
    *("--js-flags=--no-opt --no-maglev", "--disable-renderer-accessibility"),
]


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str


class Server:
    """`simopt app shop.py`, in a folder of its own."""

    def __init__(self, home):
        self.home, self.work = home, home / "simopt-work"
        self.jobs = Jobs(self.work)
        shutil.copy(Path(__file__).with_name("shop.py"), home)
        self.start()

    def start(self):
        command = [sys.executable, "-m", "simopt", "app", "shop.py", "--port", "0", "--no-browser"]
        paths = [str(Path(simopt.__file__).parent.parent), os.environ.get("PYTHONPATH", "")]
        settings = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "OPENBLAS_NUM_THREADS": "1"}
        settings["PYTHONDONTWRITEBYTECODE"] = ""  # or every job would compile the package again
        self.process = subprocess.Popen(
            command, cwd=self.home, env=os.environ | settings, stdout=subprocess.PIPE, text=True
        )
        with self.process.stdout as output:
            self.address = output.readline().strip()
        parts = urlsplit(self.address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")
        self.origin = f"http://{parts.netloc}"

    def close(self):
        for job in self.jobs.all():
            self.jobs.stop(job, at_once=True)
        self.process.send_signal(signal.SIGINT)
        self.process.wait(PATIENCE)

    def ask(self, path, fields=None, *, headers=(), body=None, signed=True):
        """A GET, or with `fields` or a `body` a POST. Redirects are not followed."""
        sent = {"Cookie": f"simopt-{self.port}={self.token}"} if signed else {}
        if fields is not None:
            body, sent["Content-Type"] = urlencode(fields), "application/x-www-form-urlencoded"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request("GET" if body is None else "POST", path, body, sent | dict(headers))
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read().decode(errors="replace"))
        finally:
            connection.close()

    def upload(self, name, data):
        head = f'--cut\r\nContent-Disposition: form-data; name="file-items"; filename="{name}"'
        body = f"{head}\r\n\r\n".encode() + data + b"\r\n--cut--\r\n"
        kind = {"Content-Type": "multipart/form-data; boundary=cut"}
        return self.ask("/plan/shop", body=body, headers=kind)

    def begin(self, path, fields):
        """Send a form, and give the job that it started."""
        answer = self.ask(path, {"action": "start"} | fields)
        assert answer.status == 303, answer.text
        return self.job_at(answer.headers["location"])

    def job_at(self, address):
        return self.jobs.get(urlsplit(address).path.removeprefix("/jobs/"))

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def finish(self, job):
        """Waiting here is cheaper than waiting in the browser."""
        self.wait(lambda: job.exit_code is not None)
        return job


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("home"))
    yield started
    started.close()


@pytest.fixture
def site(tmp_path, cli, monkeypatch):
    """Offers, and jobs whose commands run at once in this process, which is quicker."""

    def launch(self, job):
        with contextlib.chdir(job.directory):
            code, output, errors = cli(*job.arguments)
        assert code == 0, errors
        (job.folder / "output.txt").write_text(output)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Jobs, "_launch", launch)
    return Offers.of([], tmp_path / "work"), Jobs(tmp_path / "work")


@pytest.fixture(scope="module")
def tab():
    """Playwright keeps an event loop running in this thread, which other tests must not meet."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if (program := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no Chromium is on the PATH, or named by CHROMIUM")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)
        opened = chromium.new_page(viewport={"width": 360, "height": 600})
        opened.set_default_timeout(1000 * PATIENCE)
        opened.faults = faults = []
        opened.on("pageerror", lambda error: faults.append(error))
        opened.on("console", lambda said: "Security Policy" in said.text and faults.append(said))
        own = ("http://127.0.0.1:", "data:")
        opened.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        yield opened
        chromium.close()


@pytest.fixture
def page(tab):
    """A narrow window. A script's error or an outside request fails the test."""
    tab.faults.clear()
    yield tab
    assert not tab.faults
