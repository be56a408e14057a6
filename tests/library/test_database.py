import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from pricing import InputError, Library, Scenario, load_case
from pricing.grid.load import read_case
from pricing.scenarios.links import View
from tests.support.what_if import PJM5_FILE

PLAIN = Scenario(load_case("pjm5"))

SAVER = """
import sys, pricing
case = pricing.load_case("pjm5")
print(flush=True)
sys.stdin.read()
library = pricing.Library()
for n in range(10):
    library.save(f"w{sys.argv[1]}-{n}", pricing.Scenario(case, fixed_loads={2: n}))
"""
STUCK_WRITER = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
connection.execute("DELETE FROM scenarios")
connection.execute("INSERT INTO files VALUES ('h', 'spills to disk', randomblob(5000000))")
print(flush=True)
sys.stdin.read()
"""


def start(script, argument):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", script, str(argument)], **pipes)


def test_eight_processes_creating_and_saving_at_once_lose_nothing(tmp_path):
    savers = [start(SAVER, number) for number in range(8)]
    for saver in savers:
        saver.stdout.readline()
    for saver in savers:
        saver.stdin.close()
        saver.stdout.close()
    assert [saver.wait() for saver in savers] == [0] * 8
    library = Library()
    assert len(library.search()) == 80 + len(Library(tmp_path / "new.db").search())
    assert library.load("w7-9").fixed_loads == {2: 9}


def test_a_writer_killed_in_its_transaction_leaves_every_earlier_save():
    library = Library()
    library.save("before", PLAIN)
    earlier = library.search()
    with start(STUCK_WRITER, library.path) as writer:
        writer.stdout.readline()
        assert library.search() == earlier  # readers do not wait
        writer.kill()
    assert library.path.with_name("default.db-wal").stat().st_size > 1_000_000
    assert Library().search() == earlier
    Library().save("after", PLAIN)


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def overwrite_last_page(path):
    path.write_bytes(path.read_bytes()[:-4096] + b"\xff" * 4096)


NEWER = "INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('lmp-atlas', 'version_99')"
FAULTS = {
    "read-only": (lambda path: path.chmod(0o444), "read-only"),
    "text": (lambda path: path.write_bytes(b"my thesis\n" * 500), "corrupt"),
    "one byte": (lambda path: path.write_bytes(b"x"), "corrupt"),
    "cut short": (lambda path: os.truncate(path, 6000), "corrupt"),
    "bad page": (overwrite_last_page, "corrupt"),
    "newer": (lambda path: run_sql(path, NEWER), "newer version"),
    "foreign": (lambda path: run_sql(path, "DROP TABLE _sqlite_migrations"), "another program"),
}


@pytest.mark.parametrize(("spoil", "cause"), FAULTS.values(), ids=FAULTS)
def test_an_unusable_database_computes_says_so_and_is_left_alone(spoil, cause, tmp_path):
    path = Library().path
    spoil(path)
    before = path.read_bytes()
    library = Library()
    assert library.curve(PLAIN).lmp(900)[4] == pytest.approx(35)
    assert library.prices(PLAIN).buses.lmp[5] == pytest.approx(10)
    assert cause in library.problem
    with pytest.raises(InputError, match=f"Cannot save.*{cause}"):
        library.save("x", PLAIN)

    view = View(Scenario(read_case("mine.m", PJM5_FILE.read_bytes())))
    assert library.view_from_query(library.view_to_query(view)) == view
    assert "until it stops" in library.share(view, "localhost").explanation
    with pytest.raises(InputError, match="Cannot save"):
        library.link(view.scenario, "localhost")
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_read_only_database_still_opens_its_scenarios():
    Library().save("kept", PLAIN)
    Library().path.chmod(0o444)
    library = Library()
    assert library.load("kept") == PLAIN
    with pytest.raises(InputError, match="read-only"):
        library.delete("kept")
    library.path.chmod(0o644)
    assert library.problem is None


def test_a_folder_or_an_impossible_path_is_reported(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "x.db"):
        assert "Cannot save" in Library(path).problem


def test_a_full_database_says_so_and_recovers(monkeypatch):
    library, connect = Library(), sqlite3.connect
    earlier = library.search()

    def cramped(*arguments, **keywords):
        connection = connect(*arguments, **keywords)
        connection.execute("PRAGMA max_page_count = 1")  # which means: no more than it has
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", cramped)
        assert library.curve(PLAIN).lmp(900)[4] == pytest.approx(35)
        with pytest.raises(InputError, match="disk is full"):
            library.save("x", PLAIN, notes="x" * 10_000)
        assert "full" in library.problem
    assert library.search() == earlier
    library.save("x", PLAIN)
    assert library.problem is None
