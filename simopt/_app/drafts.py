"""Operations as they are being edited. Each is a folder, and every edit is written at once."""

import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from .._basics.errors import InputError
from .._basics.writing import write_whole
from .jobs import next_folder
from .uploads import File

FOLDER, RECORD, RECORDS = "operations", "draft.json", "records"
TEMPLATES = {
    "calls": ("Call centre", "Shifts that overlap, callers who hang up, and a second line."),
    "wards": ("Hospital wards", "Beds that overflow, with planned and emergency admissions."),
    "emergency": ("Emergency department", "Triage, cubicles, tests, and doctors in shifts."),
    "fleet": ("Fleet", "Aircraft, their spare engines, and the crews that turn them round."),
    "line": ("Production line", "Pallets, shared operators, rework and a test rig."),
}
SHEETS = ("resources", "arrivals", "tasks", "limits", "settings")
"""In the order of the page."""
CELL = re.compile(rf"({'|'.join(SHEETS)})-(\d{{1,9}})-(\d{{1,4}})", re.ASCII)
LONGEST_NAME = 80


@dataclass
class Grid:
    """One table. Its first columns are those of `simopt.operations.COLUMNS`, in that order."""

    headings: list[str]
    rows: dict[str, list[str]]
    """By a number that a row keeps when others are removed. None is blank."""

    @property
    def next_key(self) -> str:
        return str(max(map(int, self.rows), default=0) + 1)

    def put(self, key: str, column: int, text: str) -> None:
        if column < len(self.headings):
            self.rows.setdefault(key, [""] * len(self.headings))[column] = text

    def columns(self) -> dict[str, list[str]]:
        return {
            name: [row[k] for row in self.rows.values()] for k, name in enumerate(self.headings)
        }


@dataclass
class Draft:
    folder: Path
    name: str
    grids: dict[str, Grid]
    notes: list[str] = field(default_factory=list)
    """On how its files were read."""
    before: dict[str, Grid] = field(default_factory=dict)
    """The tables as they were, if the last edit took something away."""
    saved: str = ""

    @classmethod
    def read(cls, folder: Path) -> "Draft":
        kept = json.loads((folder / RECORD).read_text("utf-8"))
        for key in ("grids", "before"):
            kept[key] = {name: Grid(**grid) for name, grid in kept[key].items()}
        return cls(folder, **kept)

    def save(self) -> None:
        self.saved = f"{datetime.now():%Y-%m-%d %H:%M}"
        kept = {key: value for key, value in asdict(self).items() if key != "folder"}
        write_whole(self.folder / RECORD, json.dumps(kept), private=True)

    @property
    def address(self) -> str:
        return f"/{FOLDER}/{self.folder.name}"

    @property
    def logs(self) -> dict[Path, tuple[int, int]]:
        """Its files of records, each with what tells its versions apart."""
        files = sorted((self.folder / RECORDS).glob("[!.]*"))
        return {file: (file.stat().st_mtime_ns, file.stat().st_size) for file in files}

    @property
    def version(self) -> str:
        """It changes with anything that could change a plan."""
        tables = [grid.columns() for grid in self.grids.values()]
        return sha256(ascii((tables, self.logs)).encode()).hexdigest()[:12]

    def edit(self, texts: Mapping[str, str]) -> None:
        """Take the cells and the name from a form's fields."""
        old = [deepcopy(grid.rows) for grid in self.grids.values()]
        for key, text in texts.items():
            if cell := CELL.fullmatch(key):
                self.grids[cell[1]].put(str(int(cell[2])), int(cell[3]), text)
        for grid in self.grids.values():
            ordered = sorted(grid.rows.items(), key=lambda item: int(item[0]))
            grid.rows = {key: row for key, row in ordered if "".join(row).strip()}
        if old != [grid.rows for grid in self.grids.values()]:
            self.before = {}
        self.name = " ".join(texts.get("name", "").split())[:LONGEST_NAME] or self.name

    @contextlib.contextmanager
    def undoable(self) -> Iterator[None]:
        before = deepcopy(self.grids)
        yield
        self.before = before

    def remove(self, row: str) -> None:
        """`row` is a table's name and a row's key, as in tasks-3."""
        sheet, _, key = row.partition("-")
        if sheet in self.grids and key in self.grids[sheet].rows:
            with self.undoable():
                del self.grids[sheet].rows[key]

    def undo(self) -> None:
        self.grids, self.before = self.before or self.grids, {}

    def add_log(self, file: File) -> None:
        """It takes the place of one with the same name."""
        name = file.accepted()
        if (stem := Path(name).stem.casefold()) in SHEETS:
            raise InputError(f"{name} has the name of the table of {stem}; give it another")
        write_whole(self.folder / RECORDS / name, file.data, private=True)


class Drafts:
    """Those in a work folder."""

    def __init__(self, work: Path) -> None:
        self._home = work / FOLDER

    def get(self, number: str) -> Draft | None:
        if re.fullmatch(r"[0-9]{1,9}", number):
            with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
                return Draft.read(self._home / number)
        return None

    def all(self) -> list[Draft]:
        """The last edited first."""
        drafts = filter(None, map(self.get, os.listdir(self._home) if self._home.is_dir() else ()))
        return sorted(drafts, key=lambda d: (d.saved, int(d.folder.name)), reverse=True)

    def new_folder(self) -> Path:
        (folder := next_folder(self._home, "")).joinpath(RECORDS).mkdir()
        return folder
