import io
import json
from typing import NamedTuple

import pandas as pd
import pytest

from pricing.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))

    def csv(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder. The first argument is split at spaces."""
    folder = tmp_path / "mes données"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def run(words, *more):
        with pytest.raises(SystemExit) as stop:
            main([*words.split(), *map(str, more)])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
