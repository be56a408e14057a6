import json

import numpy as np
import pytest

from pricing import InputError
from pricing.tables import read_loads
from tests.support.shared import shared_files


@pytest.mark.parametrize("path", shared_files("inputs/loads/*.csv"))
def test_each_load_file_gives_its_expected_result(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.name]
    if expected.get("refused"):
        with pytest.raises(InputError) as refusal:
            read_loads(path)
        assert any(word in str(refusal.value).lower() for word in expected["mentions"])
        return
    loads = read_loads(path)
    assert len(loads.values) == expected["hours"]
    assert loads.values.index.is_unique and loads.values.index.is_monotonic_increasing
    total = np.array(expected["total_mw"], dtype=float)
    np.testing.assert_allclose(loads.total, total, atol=1e-6)
    np.testing.assert_allclose(loads.values.sum(axis=1, skipna=False), total, atol=1e-6)
