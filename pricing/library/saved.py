"""Named scenarios, and their trash."""

import dataclasses
import json
import os
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import count
from typing import Any

import sqlite_utils

from pricing.errors import InputError, flag
from pricing.library.database import Database
from pricing.library.files import Files
from pricing.scenarios import values
from pricing.scenarios.document import Opened, from_json, to_export, to_json, warn_of
from pricing.scenarios.scenario import Scenario

LONGEST_NOTES = 20_000

_NOW = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"


class NameInUseError(InputError):
    """Raised apart from other errors, so that a caller can offer to replace."""


@dataclasses.dataclass(frozen=True)
class Entry:
    """A line of the library's list. Times are ISO 8601, in UTC."""

    id: int
    name: str
    notes: str
    case: str
    saved_at: str
    deleted_at: str | None


class SavedScenarios:
    """The half of the library that keeps scenarios by name. Nothing here destroys one.

    An `Entry` may stand for a name. It means that very scenario, whatever it is called by now.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stored_files = Files(database)

    def save(
        self,
        name: str,
        scenario: Scenario,
        notes: str = "",
        replace: bool | Entry = False,
        *,
        load: float | None = None,
        buses: Iterable[int] | None = None,
    ) -> None:
        """A name in use is refused, unless `replace` sends its holder to the trash."""
        name, notes = _checked_name(name), _checked_notes(notes)
        if not isinstance(scenario, Scenario):
            raise InputError(f"Only a Scenario can be saved, not {values.shown(scenario)}.")
        document = to_json(scenario, self._stored_files, load, buses)
        case_file = json.loads(document)["case"].get("sha256")
        may_go = replace.id if isinstance(replace, Entry) else None
        any_may_go = may_go is None and flag(replace, "replace")
        with self._database.writing() as db:
            if (holder := _find(db, name)) and (any_may_go or holder["id"] == may_go):
                _move_to_trash(db, holder)
            _require_free(db, name)
            db.execute(
                "INSERT INTO scenarios (name, notes, case_name, case_file, document) "
                "VALUES (?, ?, ?, ?, ?)",
                [name, notes, scenario.case.name, case_file, document],
            )

    def load(self, name: str | Entry) -> Scenario:
        """A saved scenario. It warns if the catalogue's case has changed since."""
        opened = self.open(name)
        warn_of(opened.notices)
        return opened.scenario

    def open(self, name: str | Entry) -> Opened[Scenario]:
        """A saved scenario with its notes, load and buses, and any notices."""
        with self._database.reading() as db:
            row = _saved(db, name)
        source = f"The saved scenario '{row['name']}'"
        opened = from_json(Scenario, row["document"], self._stored_files, source)
        return dataclasses.replace(opened, name=row["name"], notes=row["notes"])

    def holds(self, name: str) -> bool:
        """Whether a scenario can be opened under this name."""
        try:
            with self._database.reading() as db:
                return _find(db, _checked_name(name)) is not None
        except InputError:
            return False

    def search(self, text: str = "", trash: bool = False) -> list[Entry]:
        """The entries whose name, notes and case hold every word of `text`, newest first."""
        if not isinstance(text, str):
            raise InputError(f"The words to search for must be text, not {values.shown(text)}.")
        with self._database.reading() as db:
            rows = db.execute(
                "SELECT id, name, notes, case_name, saved_at, deleted_at FROM scenarios "
                "WHERE (deleted_at IS NOT NULL) = ? ORDER BY deleted_at DESC, id DESC",
                [flag(trash, "trash")],
            ).fetchall()
        words = text.casefold().split()
        return [
            entry
            for entry in (Entry(*row) for row in rows)
            if all(word in f"{entry.name} {entry.notes} {entry.case}".casefold() for word in words)
        ]

    def rename(self, name: str | Entry, new_name: str, *, notes: str | None = None) -> None:
        """With `notes`, it changes both or neither."""
        new_notes = {} if notes is None else {"notes": _checked_notes(notes)}
        self._edit(name, name=_checked_name(new_name), **new_notes)

    def set_notes(self, name: str | Entry, notes: str) -> None:
        self._edit(name, notes=_checked_notes(notes))

    def _edit(self, which: str | Entry, /, **wanted: str) -> None:
        """Write what differs from the entry as its caller saw it, unless that is out of date."""
        with self._database.writing() as db:
            row = _saved(db, which)
            seen = vars(which) if isinstance(which, Entry) else row
            for column, text in wanted.items():
                if text in (seen[column], row[column]):
                    continue
                if row[column] != seen[column]:
                    raise InputError(
                        f"Nothing was saved: someone has changed the {column} of '{seen['name']}' "
                        "since you read it. Look at that change, then make yours again."
                    )
                if column == "name":
                    _require_free(db, text)
                db.execute(f"UPDATE scenarios SET {column} = ? WHERE id = ?", [text, row["id"]])

    def duplicate(self, name: str | Entry, new_name: str | None = None) -> str:
        """Copy a scenario, and return the copy's name."""
        with self._database.writing() as db:
            row = _saved(db, name)
            new_name = _copy_name(db, row["name"]) if new_name is None else _checked_name(new_name)
            _require_free(db, new_name)
            db.execute(
                "INSERT INTO scenarios (name, notes, case_name, case_file, document) "
                "SELECT ?, notes, case_name, case_file, document FROM scenarios WHERE id = ?",
                [new_name, row["id"]],
            )
        return new_name

    def delete(self, name: str | Entry) -> None:
        """Move a scenario to the trash."""
        with self._database.writing() as db:
            _move_to_trash(db, _saved(db, name))

    def restore(self, name: str | int, new_name: str | None = None) -> str:
        """Bring back the scenario last deleted under a name, or the entry with this id."""
        column, wanted = (
            ("id", values.whole(name, "The id"))
            if isinstance(name, int)
            else ("name", _checked_name(name))
        )
        with self._database.writing() as db:
            row = db.execute(
                f"SELECT id, name FROM scenarios WHERE {column} = ? AND deleted_at IS NOT NULL "
                "ORDER BY deleted_at DESC, id DESC",
                [wanted],
            ).fetchone()
            if row is None:
                raise InputError(f"The trash holds no scenario '{wanted}'. Check the trash's list.")
            new_name = row[1] if new_name is None else _checked_name(new_name)
            _require_free(db, new_name)
            db.execute(
                "UPDATE scenarios SET name = ?, deleted_at = NULL WHERE id = ?", [new_name, row[0]]
            )
        return new_name

    def export(self, name: str | Entry) -> bytes:
        """The bytes of a .json file that opens anywhere: it includes any uploaded case."""
        opened = self.open(name)
        return to_export(opened.scenario, opened.name, opened.notes, opened.load, opened.buses)

    def import_file(
        self, file_name: str, content: bytes, name: str | None = None, replace: bool = False
    ) -> Opened[Scenario]:
        """Save an exported file, under `name` or else its own."""
        if not isinstance(content, bytes | str):
            raise InputError(
                f"Give the exported file's bytes, as Path.read_bytes() does, not "
                f"{values.shown(content)}."
            )
        if not isinstance(file_name, str | os.PathLike):
            raise InputError(f"The file's name must be text, not {values.shown(file_name)}.")
        opened = from_json(Scenario, content, self._stored_files, str(file_name))
        if isinstance(name, str | None):
            name = name or opened.name or str(file_name).removesuffix(".json")
        opened = dataclasses.replace(opened, name=_checked_name(name))
        self.save(
            opened.name,
            opened.scenario,
            opened.notes,
            replace,
            load=opened.load,
            buses=opened.buses,
        )
        return opened


def _checked_name(name: str) -> str:
    return values.name(name.strip() if isinstance(name, str) else name, "A scenario's name")


def _checked_notes(notes: str) -> str:
    if not isinstance(notes, str) or len(notes) > LONGEST_NOTES:
        raise InputError(f"Notes must be text of at most {LONGEST_NOTES:,} characters.")
    return notes.encode(errors="replace").decode()


def _find(db: sqlite_utils.Database, name: str) -> dict[str, Any] | None:
    rows = list(db.query("SELECT * FROM scenarios WHERE name = ? AND deleted_at IS NULL", [name]))
    return rows[0] if rows else None


def _saved(db: sqlite_utils.Database, name: str | Entry) -> dict[str, Any]:
    if isinstance(name, Entry):
        for kept in db.query(
            "SELECT * FROM scenarios WHERE id = ? AND deleted_at IS NULL", [name.id]
        ):
            return kept
        raise InputError(
            f"Nothing was done: someone has deleted or replaced '{name.name}' since you read it. "
            "It is in the trash."
        )
    name = _checked_name(name)
    if row := _find(db, name):
        return row
    names = db.execute("SELECT name, deleted_at IS NULL FROM scenarios").fetchall()
    if (name, False) in names:
        raise InputError(f"The scenario '{name}' is in the trash. Restore it first.")
    nearest = get_close_matches(name, [each for each, is_kept in names if is_kept], n=1)
    remedy = f"Did you mean '{nearest[0]}'?" if nearest else "Check the library's list."
    raise InputError(f"There is no saved scenario named '{name}'. {remedy}")


def _require_free(db: sqlite_utils.Database, name: str) -> None:
    if _find(db, name):
        raise NameInUseError(f"A scenario named '{name}' already exists. Choose another name.")


def _move_to_trash(db: sqlite_utils.Database, row: dict[str, Any]) -> None:
    db.execute(f"UPDATE scenarios SET deleted_at = {_NOW} WHERE id = ?", [row["id"]])


def _copy_name(db: sqlite_utils.Database, name: str) -> str:
    endings = (" (copy)" if number == 1 else f" (copy {number})" for number in count(1))
    names = (name[: values.LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(each for each in names if not _find(db, each))
