"""Real files that were once misread, from the shared inputs."""

import json

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from pricing.tables import read_loads
from pricing.tables.loads import load_candidates
from tests.support.shared import shared_files

SERIES = {
    "bracket_in_name.csv": ["Northland (NL)"],
    "count_column_as_load.csv": [2, 3, 4],
    "empty_series_column.csv": ["NORTH", "SOUTH"],
    "nbsp_in_label.csv": ["Lake Side"],
}
NAMES = [
    *SERIES,
    *("aemo_regionsum.csv", "eia_api.csv", "eia_ba_workbook.xlsx", "eia_balance_adjusted.csv"),
    *("eia_balance_imputed_empty.csv", "generation_only.csv", "midnight_keeps_date.csv"),
    *("pjm_inst_load.csv", "spp_wide.csv", "word_for_missing.csv"),
]


@pytest.mark.parametrize("path", [p for n in NAMES for p in shared_files(f"inputs/field/{n}")])
def test_each_file_gives_its_expected_result(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.name]
    if expected.get("refused"):
        with pytest.raises(InputError, match="--columns"):
            read_loads(path)
        assert read_loads(path, columns=load_candidates(path)[:1]).total.notna().all()
        return
    loads = read_loads(path)
    if "first_load_mw" in expected:
        first = np.array(expected["first_load_mw"], dtype=float)
        np.testing.assert_allclose(loads.total[: len(first)], first)
    if "first_time" in expected:
        assert loads.total.index[0].isoformat() == pd.Timestamp(expected["first_time"]).isoformat()
    if path.name in SERIES:
        assert list(loads.values.columns) == SERIES[path.name]
