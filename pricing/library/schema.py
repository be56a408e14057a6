"""The database's tables, its migrations, and the examples that a new one starts with."""

import sqlite_utils

from pricing.grid.catalogue import catalogue_case
from pricing.scenarios.document import to_json
from pricing.scenarios.scenario import Scenario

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


def examples() -> list[tuple[str, str, Scenario]]:
    """The name, notes and scenario of each."""
    case = catalogue_case("pjm5")
    return [
        (
            "The five-bus case",
            "The case of Li and Bo's papers. At 900 MW one full line, D–E, spreads prices from "
            "10 $/MWh at E to 35 at D. Move the load to see each step and its cause.",
            Scenario(case),
        ),
        (
            "A line outage",
            "With A–D out, cheap power from A and E has one path fewer. At 900 MW the price at D "
            "climbs from 35 to 43.11 $/MWh, above the dearest offer, while the price at A falls.",
            Scenario(case, branch_outages=[2]),
        ),
        (
            "A data centre",
            "A flat 200 MW lands at B. At 900 MW of other load it fills the line A–B, and lifts "
            "its own price from 23.68 to 28.18 $/MWh. Try it at E, behind the congestion.",
            Scenario(case, fixed_loads={2: 200}),
        ),
        (
            "A line upgrade",
            "D–E is raised from 240 to 300 MW. At 900 MW the congestion clears and cost falls by "
            "1,102 $/h, yet every bus but D pays more: one price, 30 $/MWh, holds everywhere.",
            Scenario(case, ratings={6: 300}),
        ),
        (
            "A negative price",
            "On a light night of 600 MW, B–C is derated to 50 MW. Every offer is positive, yet B "
            "prices at -4.34 $/MWh: more load there relieves the line, and lets cheap power in.",
            Scenario(case, loads={2: 200, 3: 200, 4: 200}, ratings={4: 50}),
        ),
    ]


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
