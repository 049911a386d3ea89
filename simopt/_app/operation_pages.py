"""The page on which an operation is edited, and the ways to begin one."""

import contextlib
import shutil
import threading
from collections.abc import Callable

from starlette.exceptions import HTTPException
from starlette.responses import Response

from .._basics.errors import InputError, SimoptError, one_of
from . import watching, wording
from .drafts import TEMPLATES, Draft, Drafts
from .jobs import ACTIVE, Jobs
from .rendering import Asked, go_to, render, saved_as
from .side_process import Deferred, SideProcess

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class OperationPages:
    def __init__(
        self, jobs: Jobs, builder: SideProcess, home: Callable[[Asked, str], Response]
    ) -> None:
        """`home` gives the first page, with the reason for a refusal."""
        self._jobs, self._builder, self._home = jobs, builder, home
        self._drafts, self._turn = Drafts(jobs.work), threading.Lock()

    def new(self, asked: Asked) -> Response:
        files, template = [file for _, file in asked.files], asked.given.get("template")
        if not asked.posted or not (files or template):
            return go_to("/")
        folder, how = self._drafts.new_folder(), "from_template" if template else "from_files"
        try:
            source = one_of("template", template, TEMPLATES) if template else files
            draft: Draft = self._builder.call(Deferred("importing", how), folder, source)
        except SimoptError as error:
            shutil.rmtree(folder)
            return self._home(asked, wording.plain(error, self._jobs.work))
        draft.notes = [wording.plain(note, self._jobs.work) for note in draft.notes]
        draft.save()
        return go_to(draft.address)

    def edit(self, asked: Asked) -> Response:
        refusals: dict[str, str] = {}
        with self._turn:
            if (draft := self._drafts.get(asked.parts["number"])) is None:
                raise HTTPException(404, f"There is no such operation in {self._jobs.work}.")
            if asked.posted:
                with draft.undoable() if asked.action == "paste" else contextlib.nullcontext():
                    draft.edit(asked.given)
                draft.save()  # before anything that could fail
                try:
                    draft = self._rearranged(draft, asked)
                except SimoptError as error:
                    refusals["records"] = wording.plain(error, self._jobs.work)
        if asked.action == "download":
            book = self._builder.call(Deferred("importing", "workbook"), draft)
            return Response(book, media_type=WORKBOOK, headers=saved_as(draft.name, ".xlsx"))
        if asked.action in ("start", "observe"):
            try:
                ask = Deferred("operation_form", "order")
                if order := self._builder.call(ask, draft, self._jobs.work, asked.action):
                    job = self._jobs.create(order)
                    return go_to(job) if job.kind == "plan" else go_to(draft.address, "#today")
                raise InputError("put the mistakes right first")
            except InputError as error:
                refusals[asked.action] = wording.plain(error, self._jobs.work)
        return self._page(draft, refusals)

    def _rearranged(self, draft: Draft, asked: Asked) -> Draft:
        """After the button that was pressed, or the files that were dropped."""
        for _, file in asked.files:
            draft.add_log(file)
        for log in draft.logs:
            if log.name == asked.given.get("forget"):
                log.unlink()
        if "remove" in asked.given:
            draft.remove(asked.given["remove"])
        elif asked.action == "undo":
            draft.undo()
        elif asked.action == "use":
            draft = self._builder.call(Deferred("logs", "use"), draft, asked.given)
        else:
            return draft
        draft.save()
        return draft

    def _page(self, draft: Draft, refusals: dict[str, str]) -> Response:
        try:
            page = self._builder.call(Deferred("operation_form", "fill"), draft)
        except SimoptError as error:  # the cells must stay within reach, to be mended
            page = {"mistakes": [("records", f"The tables could not be checked: {error}")]}
            page["logs"] = [{"file": f.name, "place": f.name, "fault": ""} for f in draft.logs]
        own = (job for job in self._jobs.all() if job.facts.get("operation") == draft.folder.name)
        rows = [(job, self._jobs.state(job)) for job in own]
        check, state = next((row for row in rows if row[0].kind == "check"), (None, None))
        return render(
            "operation.html",
            400 if refusals else 200,
            address=draft.address,
            live=state in ACTIVE and not refusals,
            draft=draft,
            page=page,
            refusals=refusals,
            check=check,
            check_state=state,
            failure=watching.failure,
            plans=[row for row in rows if row[0].kind == "plan"],
        )
