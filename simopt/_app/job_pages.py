"""A job's page, and its files."""

import io
import sys
import zipfile
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response

from .._files import command_line
from . import watching
from .drafts import Drafts
from .fields import Form
from .jobs import ACTIVE, MESSAGES, PRODUCTS, STUDY, Job, Jobs, State, report_order
from .offers import STORE, Offers
from .rendering import Asked, go_to, render, saved_as
from .side_process import Deferred, SideProcess, changed_since

PAGE_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'; "
)
STILL_PAGE = PAGE_POLICY + "sandbox allow-same-origin allow-modals"
"""Printing counts as a modal dialogue."""
SCRIPTED_PAGE = PAGE_POLICY + "script-src 'unsafe-inline'; sandbox allow-scripts"
"""A report has a script, so it is given an origin of its own, from which it can ask nothing."""
TRIALS_SHOWN, PLANS_OFFERED = 5, 50


class JobPages:
    def __init__(
        self, offers: Offers, jobs: Jobs, builder: SideProcess, figures: watching.Figures
    ) -> None:
        self._offers, self._jobs, self._builder, self._figures = offers, jobs, builder, figures

    def _job(self, asked: Asked) -> Job:
        if (job := self._jobs.get(asked.parts["job"])) is None:
            raise HTTPException(404, f"There is no such job in {self._offers.work}.")
        return job

    def job(self, asked: Asked) -> Response:
        job, action, given = self._job(asked), asked.action, asked.given
        changed = changed_since(job.facts.get("sources", {}))
        if action in ("stop", "kill"):
            self._jobs.stop(job, at_once=action == "kill")
            return go_to(job)
        if action == "report" and job.has(STORE):
            return go_to(self._jobs.create(report_order(job.folder, job.title, job, given)))
        if action and changed:  # the page says so, and offers to start afresh
            return go_to(job)
        if action == "resume":
            self._jobs.resume(job)
            return go_to(job)
        forms: dict[str, Form] = {}
        state, everything = self._jobs.state(job), self._jobs.all()
        children = [(j, self._jobs.state(j)) for j in everything if j.parent == job.name]
        if job.kind == "plan" and state not in ACTIVE and not changed:
            tried = (child.facts["changes"] for child, _ in children if child.kind == "trial")
            typed = given if action else next(tried, {})
            forms, order = self._builder.call(Deferred("follow_ups", "fill"), job, action, typed)
            if order is not None:
                with forms[action].blaming():
                    new = self._jobs.create(order)
                    return go_to(job, "#beside") if new.kind == "trial" else go_to(new)
        plans = [j for j in everything if j.kind == "plan" and j != job and j.has("result.json")]
        other = next((plan for plan in plans if plan.name == given.get("with")), None)
        values = self._values(job, state, children, other)
        values["live"] &= not action  # or the next poll would take the complaint away
        values |= {"forms": forms, "changed": changed, "plans": plans[:PLANS_OFFERED]}
        return render("job.html", 400 if action else 200, **values)

    def _values(
        self, job: Job, state: State, children: list[tuple[Job, State]], other: Job | None
    ) -> dict[str, Any]:
        active, parent = state in ACTIVE, self._jobs.get(job.parent or "")
        columns, table = [(job, state)], None
        if job.kind in ("plan", "trial") and (first := other or parent):
            columns.insert(0, (first, self._jobs.state(first)))
        columns += [pair for pair in children if pair[0].kind == "trial"][:TRIALS_SHOWN][::-1]
        if not active and job.result() and (len(columns) > 1 or job.kind == "trial"):
            table = self._builder.call(Deferred("beside", "side_by_side"), [j for j, _ in columns])
        drawn, awaited = self._figures.latest(job, active)
        return {
            "job": job,
            "state": state,
            "active": active,
            "parent": parent,
            "other": other,
            "children": children,
            "columns": columns,
            "table": table,
            "drawn": drawn,
            "live": active or awaited or any(s in ACTIVE for _, s in children),
            "progress": watching.progress(job) if active else None,
            "descent": watching.descent(job, active) if job.kind == "plan" else None,
            "warnings": watching.warnings(job),
            "failure": watching.failure,
            "messages": job.tail(MESSAGES),
            "study": job.tail(STUDY, 1_000_000),
            "figures": _figures(job) if state == "done" else {},
            "command": "\n".join(map(command_line, _commands(job))),
            "form": self._form_of(job),
            "query": urlencode(job.facts.get("changes", {})),
            "draft": Drafts(self._offers.work).get(job.facts.get("operation", "")),
            "address": f"/jobs/{job.name}" + (f"?with={other.name}" if other else ""),
        }

    def _form_of(self, job: Job) -> str:
        """The address of the form that the job's `changes` belong to."""
        if job.kind == "plan" and job.facts.get("key") in self._offers.problems:
            return f"/plan/{job.facts['key']}"
        return "/compare" * (job.kind == "study")

    def file(self, asked: Asked) -> Response:
        job, name = self._job(asked), asked.parts["file"]
        single = name in (path for paths in _figures(job).values() for path in paths)
        if not (single or name in (*PRODUCTS, STUDY)) or not job.has(name):
            raise HTTPException(404, "This job has no such file.")
        headers = {
            "Content-Security-Policy": SCRIPTED_PAGE if name == "report.html" else STILL_PAGE
        }
        if not name.endswith(".html") or "download" in asked.given:
            path = Path(name)
            headers |= saved_as(f"{path.stem} - {job.label}" if single else job.label, path.suffix)
        return FileResponse(job.folder / name, headers=headers)

    def paper(self, asked: Asked) -> Response:
        job, packed = self._job(asked), io.BytesIO()
        if self._jobs.state(job) != "done" or not (figures := _figures(job)):
            raise HTTPException(404, "This job has not written all its figures and tables.")
        with zipfile.ZipFile(packed, "w") as archive:
            for name in (name for names in figures.values() for name in names):
                archive.write(job.folder / name, name)
        headers = saved_as(job.label, ".zip")
        return Response(packed.getvalue(), media_type="application/zip", headers=headers)


def _figures(job: Job) -> dict[str, list[str]]:
    """The files of each figure or table for a paper, as paths within the job's folder."""
    found: dict[str, list[str]] = {}
    for file in sorted(filter(Path.is_file, job.folder.glob("paper/**/[!.]*"))):
        found.setdefault(file.stem, []).append(file.relative_to(job.folder).as_posix())
    return found


def _commands(job: Job) -> list[list[str]]:
    """With this Python, since `simopt` need not be on the terminal's path."""
    return [["cd", str(job.directory)], [sys.executable, "-P", "-m", "simopt", *job.arguments]]
