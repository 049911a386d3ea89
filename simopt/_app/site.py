"""The workbench's addresses, and what each does."""

import io
import time
import zipfile
from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from .._basics.errors import InputError, SimoptError
from .._files.commands import command_line
from .._pages import environment
from . import limits, uploads, watching
from .fields import Form
from .jobs import (
    ACTIVE,
    MESSAGES,
    PRODUCTS,
    STUDY,
    Job,
    Jobs,
    Order,
    State,
    report_order,
    seen_from,
)
from .offers import STORE, Offers
from .side_process import Deferred, SideProcess

Given = dict[str, str]
Handler = Callable[[Request, Given], Response]
WAS = "was-"
"""Beside each field the browser sends the text that it was given, so that a change can be told."""
PAGE_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'; "
)
STILL_PAGE = PAGE_POLICY + "sandbox allow-same-origin"
SCRIPTED_PAGE = PAGE_POLICY + "script-src 'unsafe-inline'; sandbox allow-scripts"
"""A report has a script, so it is given an origin of its own, from which it can ask nothing."""
JOBS_LISTED, TRIALS_SHOWN = 200, 5
STARTED = int(time.time())
"""In the addresses of the style sheet and the script, so that an upgrade shows at once."""


@cache
def templates() -> Environment:
    return environment(__package__)


def render(template: str, status: int = 200, **values: Any) -> Response:
    usual = {"address": "", "live": False, "started": STARTED}
    text = templates().get_template(template).render(usual | values)
    return HTMLResponse(text.encode(errors="replace"), status)


class Site:
    def __init__(self, offers: Offers, builder: SideProcess, figures: watching.Figures) -> None:
        self._offers, self._builder, self._figures = offers, builder, figures
        self._jobs = Jobs(offers.work)

    def application(self) -> Starlette:
        reading, both = ["GET"], ["GET", "POST"]
        table: list[tuple[str, Handler, list[str]]] = [
            ("/", self.home, reading),
            ("/app.css", _asset("app.css", "text/css"), reading),
            ("/app.js", _asset("app.js", "text/javascript"), reading),
            ("/plan", self.problems, reading),
            ("/plan/{key}", self.plan, both),
            ("/compare", self.compare, both),
            ("/studies/{key}", self.open_study, ["POST"]),
            ("/jobs/{job}", self.job, both),
            ("/jobs/{job}/paper.zip", self.paper, reading),
            ("/jobs/{job}/{file}", self.file, reading),
        ]
        routes = [Route(path, self._endpoint(do), methods=methods) for path, do, methods in table]
        return Starlette(
            routes=routes,
            exception_handlers=dict.fromkeys((HTTPException, SimoptError, OSError), _explain),
        )

    def _endpoint(self, handler: Handler) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            given = await self._given(request)
            action = given.pop("action", "")
            request.state.action = action if request.method == "POST" else ""
            return await run_in_threadpool(handler, request, given)

        return endpoint

    async def _given(self, request: Request) -> Given:
        """The texts that differ from those which the form was sent with. Uploads are stored."""
        request.state.refused = {}
        texts, tables = dict(request.query_params), Given()
        if request.method == "POST":
            async with request.form(max_files=20, max_fields=limits.FIELDS) as form:
                texts = {key: text for key, text in form.items() if isinstance(text, str)}
                for key, file in form.items():
                    if isinstance(file, UploadFile) and file.filename:
                        arguments = self._offers.work, file.filename, await file.read()
                        name = key.removeprefix("file-")
                        try:
                            kept = await run_in_threadpool(uploads.keep, *arguments)
                            tables |= {f"table-{name}": kept, f"sheet-{name}": ""}
                        except InputError as error:
                            request.state.refused[f"table-{name}"] = str(error)
        if any(len(text) > limits.FIELD_CHARACTERS for text in texts.values()):
            raise InputError(f"a field holds at most {limits.FIELD_CHARACTERS:,} characters")
        if "remove" in texts:
            tables[f"table-{texts['remove']}"] = ""
        return {k: v for k, v in texts.items() if texts.get(WAS + k) != v} | tables

    def home(self, request: Request, given: Given) -> Response:
        jobs = self._jobs.all()
        rows = [(job, self._jobs.state(job)) for job in jobs[:JOBS_LISTED]]
        studies = self._offers.studies().items()
        return render(
            "home.html",
            rows=rows,
            unlisted=len(jobs) - len(rows),
            live=any(state in ACTIVE for _, state in rows),
            studies={key: seen_from(self._offers.home, folder) for key, folder in studies},
            work=self._offers.work,
        )

    def problems(self, request: Request, given: Given) -> Response:
        return render("problems.html", offers=list(self._offers.problems.values()))

    def plan(self, request: Request, given: Given) -> Response:
        if (offer := self._offers.problems.get(request.path_params["key"])) is None:
            raise HTTPException(404, "There is no such problem. Name your own as it starts.")
        filled = self._builder.call(Deferred("plan_form", "fill"), self._offers, offer, given)
        return self._form_page(request, "plan_form.html", *filled, offer=offer)

    def compare(self, request: Request, given: Given) -> Response:
        filled = self._builder.call(Deferred("compare_form", "fill"), self._offers, given)
        return self._form_page(request, "compare_form.html", *filled)

    def _form_page(
        self,
        request: Request,
        template: str,
        form: Form,
        page: Mapping[str, Any],
        order: Order | None,
        **more: Any,
    ) -> Response:
        for key, message in request.state.refused.items():
            if key in form.fields:
                form.fields[key].error = message
        starting = request.state.action == "start"
        if starting and order is not None and form.is_sound:
            with form.blaming():
                return _to(self._jobs.create(order))
        # While the problem cannot be built, what was typed in its ranges and limits is kept.
        later = {} if page.get("built", True) else form.given
        held = {k: v for k, v in later.items() if k not in form.fields and _is_held(k)}
        query = urlencode(form.changes | held)
        return render(
            template,
            400 if starting or request.state.refused else 200,
            address=request.url.path + f"?{query}" * bool(query),
            form=form,
            held=held,
            refused=starting,
            limits=limits,
            page=page,
            **more,
        )

    def open_study(self, request: Request, given: Given) -> Response:
        if (folder := self._offers.studies().get(request.path_params["key"])) is None:
            raise HTTPException(404, "That study's folder is no longer there.")
        title = seen_from(self._offers.home, folder)
        return _to(self._jobs.create(report_order(folder, title, None, given)))

    def _job(self, request: Request) -> Job:
        if (job := self._jobs.get(request.path_params["job"])) is None:
            raise HTTPException(404, f"There is no such job in {self._offers.work}.")
        return job

    def job(self, request: Request, given: Given) -> Response:
        job, action = self._job(request), request.state.action
        if action in ("stop", "kill"):
            self._jobs.stop(job, at_once=action == "kill")
            return _to(job)
        if action == "resume":
            self._jobs.resume(job)
            return _to(job)
        if action == "report" and job.has(STORE):
            return _to(self._jobs.create(report_order(job.folder, job.title, job, given)))
        forms: dict[str, Form] = {}
        state = self._jobs.state(job)
        children = [(j, self._jobs.state(j)) for j in self._jobs.all() if j.parent == job.name]
        if job.kind == "plan" and state not in ACTIVE:
            tried = (child.facts["changes"] for child, _ in children if child.kind == "trial")
            given = given if action else next(tried, {})
            forms, order = self._builder.call(Deferred("follow_ups", "fill"), job, action, given)
            if order is not None:
                with forms[action].blaming():
                    new = self._jobs.create(order)
                    return _to(job, "#trial") if new.kind == "trial" else _to(new)
        values = self._job_page(job, state, children)
        values["live"] &= not action  # or the next poll would take the complaint away
        return render("job.html", 400 if action else 200, forms=forms, **values)

    def _job_page(
        self, job: Job, state: State, children: list[tuple[Job, State]]
    ) -> dict[str, Any]:
        active = state in ACTIVE
        parent = self._jobs.get(job.parent or "")
        columns = [pair for pair in children if pair[0].kind == "trial"][:TRIALS_SHOWN][::-1]
        if job.kind == "trial":
            columns = [(parent, self._jobs.state(parent))] if parent else []
            columns.append((job, state))
        elif columns:
            columns.insert(0, (job, state))
        table = before = None
        if job.kind == "plan" and parent and state == "done":
            before = self._builder.call(Deferred("follow_ups", "before"), job, parent)
        if columns and not active:
            jobs = [column for column, _ in columns]
            table = self._builder.call(Deferred("follow_ups", "side_by_side"), jobs)
        drawn, awaited = self._figures.latest(job, active)
        return {
            "job": job,
            "state": state,
            "active": active,
            "parent": parent,
            "children": children,
            "columns": columns,
            "table": table,
            "before": before,
            "drawn": drawn,
            "live": active or awaited or any(s in ACTIVE for _, s in children),
            "progress": watching.progress(job) if active else None,
            "warnings": watching.warnings(job),
            "failure": watching.failure,
            "messages": job.tail(MESSAGES),
            "study": job.tail(STUDY, 1_000_000),
            "change_directory": command_line(["cd", str(job.directory)]),
            "query": urlencode(job.facts.get("changes", {})),
            "offered": job.facts.get("key") in self._offers.problems,
            "address": f"/jobs/{job.name}",
        }

    def file(self, request: Request, given: Given) -> Response:
        job, name = self._job(request), request.path_params["file"]
        if name not in (*PRODUCTS, STUDY) or not job.has(name):
            raise HTTPException(404, "This job has no such file.")
        policy = SCRIPTED_PAGE if name == "report.html" else STILL_PAGE
        saved = None if name.endswith(".html") and "download" not in given else name
        headers = {"Content-Security-Policy": policy}
        return FileResponse(job.folder / name, headers=headers, filename=saved)

    def paper(self, request: Request, given: Given) -> Response:
        job, packed = self._job(request), io.BytesIO()
        if not (files := [f for f in sorted(job.folder.glob("paper/**/[!.]*")) if f.is_file()]):
            raise HTTPException(404, "This job has no such file.")
        with zipfile.ZipFile(packed, "w") as archive:
            for file in files:
                archive.write(file, file.relative_to(job.folder))
        return Response(packed.getvalue(), media_type="application/zip")


def _is_held(key: str) -> bool:
    return key != "token" and not key.startswith((WAS, "file-", "sheet-", "remove"))


def _asset(name: str, kind: str) -> Handler:
    text = templates().get_template(name).render()
    kept = {"Cache-Control": "private, max-age=86400"}
    return lambda *_: Response(text, media_type=kind, headers=kept)


def _to(job: Job, place: str = "") -> Response:
    return RedirectResponse(f"/jobs/{job.name}{place}", 303)


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return render("error.html", error.status_code, message=error.detail)
    return render("error.html", 400 if isinstance(error, InputError) else 500, message=str(error))
