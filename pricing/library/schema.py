"""The tables of scenarios.db. A released migration is never edited: add another."""

import sqlite_utils

from pricing.library.examples import examples
from pricing.scenarios.document import to_json

MIGRATIONS = sqlite_utils.Migrations("lmp-atlas")

_VERSION_1 = """
CREATE TABLE files (
    hash TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    content BLOB NOT NULL
);
CREATE TABLE scenarios (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    notes TEXT NOT NULL,
    case_name TEXT NOT NULL,
    case_file TEXT REFERENCES files (hash),
    saved_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')),
    deleted_at TEXT,
    document TEXT NOT NULL
);
CREATE UNIQUE INDEX scenarios_name ON scenarios (name) WHERE deleted_at IS NULL;
CREATE TABLE cache_keys (
    key TEXT PRIMARY KEY,
    used_at REAL NOT NULL,
    size INTEGER NOT NULL
);
CREATE TABLE cache_entries (
    key TEXT NOT NULL REFERENCES cache_keys (key) ON DELETE CASCADE,
    part TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (key, part)
);
"""


@MIGRATIONS(name="version_1")
def _version_1(db: sqlite_utils.Database) -> None:
    db.executescript(_VERSION_1)
    # Lists show the newest first, and the first example should lead.
    for name, notes, scenario in reversed(examples()):
        db.execute(
            "INSERT INTO scenarios (name, notes, case_name, document) VALUES (?, ?, ?, ?)",
            [name, notes, scenario.case.name, to_json(scenario)],
        )


KNOWN_MIGRATIONS = frozenset({"version_1"})
