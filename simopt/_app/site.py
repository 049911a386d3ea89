"""The workbench's addresses; its first page; and the forms for a model and for a comparison."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from .._basics.errors import InputError, SimoptError
from . import uploads, watching, wording
from .drafts import TEMPLATES, Drafts
from .fields import Form
from .job_pages import JobPages
from .jobs import ACTIVE, Jobs, Order, report_order, seen_from
from .offers import Offers
from .operation_pages import OperationPages
from .rendering import WAS, Asked, Handler, endpoint, go_to, render, templates
from .side_process import Deferred, SideProcess

JOBS_LISTED = 200


class Site:
    def __init__(self, offers: Offers, builder: SideProcess, figures: watching.Figures) -> None:
        self._offers, self._builder, self._jobs = offers, builder, Jobs(offers.work)
        self._operations = OperationPages(self._jobs, builder, self.home)
        self._pages = JobPages(offers, self._jobs, builder, figures)

    def application(self) -> Starlette:
        reading, both = ["GET"], ["GET", "POST"]
        table: list[tuple[str, Handler, list[str]]] = [
            ("/", self.home, reading),
            ("/app.css", _asset("app.css", "text/css"), reading),
            ("/app.js", _asset("app.js", "text/javascript"), reading),
            ("/operations", self._operations.new, both),
            ("/operations/{number}", self._operations.edit, both),
            ("/plan/{key}", self.plan, both),
            ("/compare", self.compare, both),
            ("/studies/{key}", self.open_study, ["POST"]),
            ("/jobs/{job}", self._pages.job, both),
            ("/jobs/{job}/paper.zip", self._pages.paper, reading),
            ("/jobs/{job}/{file:path}", self._pages.file, reading),
        ]
        return Starlette(
            routes=[Route(path, endpoint(do), methods=methods) for path, do, methods in table],
            exception_handlers=dict.fromkeys((HTTPException, SimoptError, OSError), self._explain),
        )

    def home(self, asked: Asked, refusal: str = "") -> Response:
        jobs, offers = self._jobs.all(), self._offers
        rows = [(job, self._jobs.state(job)) for job in jobs[:JOBS_LISTED]]
        return render(
            "home.html",
            400 if refusal else 200,
            address="/",
            refusal=refusal,
            templates=TEMPLATES,
            drafts=Drafts(offers.work).all(),
            models=[offer for offer in offers.problems.values() if offer.own],
            rows=rows,
            unlisted=len(jobs) - len(rows),
            live=not refusal and any(state in ACTIVE for _, state in rows),
            studies={key: seen_from(offers.home, path) for key, path in offers.studies().items()},
            work=offers.work,
        )

    def plan(self, asked: Asked) -> Response:
        if (offer := self._offers.problems.get(asked.parts["key"])) is None:
            raise HTTPException(404, "There is no such problem. Name your own as it starts.")
        given, refused = dict(asked.given), {}
        for key, file in asked.files:
            name = key.removeprefix("file-")
            try:
                given |= {
                    f"table-{name}": uploads.keep(self._offers.work, file),
                    f"sheet-{name}": "",
                }
            except InputError as error:
                refused[f"table-{name}"] = str(error)
        if "remove" in given:
            given[f"table-{given['remove']}"] = ""
        fill, starting = Deferred("plan_form", "fill"), asked.action == "start"
        form, page, order = self._builder.call(fill, self._offers, offer, given, starting)
        for key in refused.keys() & form.fields.keys():
            form.fields[key].error = refused[key]
        return self._form_page(
            asked, "plan_form.html", form, page | {"offer": offer}, order, refused
        )

    def compare(self, asked: Asked) -> Response:
        filled = self._builder.call(Deferred("compare_form", "fill"), self._offers, asked.given)
        return self._form_page(asked, "compare_form.html", *filled)

    def _form_page(
        self,
        asked: Asked,
        template: str,
        form: Form,
        page: Mapping[str, Any],
        order: Order | None,
        refused_files: object = None,
    ) -> Response:
        starting = asked.action == "start"
        if starting and order is not None and form.is_sound:
            with form.blaming():
                return go_to(self._jobs.create(order))
        # While the problem cannot be built, what was typed in its ranges and limits is kept.
        later = {} if page.get("built", True) else form.given
        held = {k: v for k, v in later.items() if k not in form.fields and _is_held(k)}
        query = urlencode(form.changes | held)
        return render(
            template,
            400 if starting or refused_files else 200,
            address=asked.path + f"?{query}" * bool(query),
            form=form,
            held=held,
            refused=starting,
            page=page,
        )

    def open_study(self, asked: Asked) -> Response:
        if (folder := self._offers.studies().get(asked.parts["key"])) is None:
            raise HTTPException(404, "That study's folder is no longer there.")
        title = seen_from(self._offers.home, folder)
        return go_to(self._jobs.create(report_order(folder, title, None, asked.given)))

    def _explain(self, request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return render("error.html", error.status_code, message=error.detail)
        status = 400 if isinstance(error, InputError) else 500
        return render("error.html", status, message=wording.plain(error))


def _is_held(key: str) -> bool:
    return key != "token" and not key.startswith((WAS, "file-", "sheet-", "remove"))


def _asset(name: str, kind: str) -> Handler:
    text = templates().get_template(name).render()
    kept = {"Cache-Control": "private, max-age=86400"}
    return lambda _: Response(text, media_type=kind, headers=kept)
