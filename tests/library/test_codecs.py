import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.library.codecs import from_arrays, to_arrays

HOURS = pd.date_range("2030-10-27", periods=3, freq="h", tz="Europe/Berlin", name="time")
MIXED = pd.DataFrame(
    {
        "number": [1.5, np.nan, np.inf],
        "text": ["é", None, "=1"],
        "row": pd.array([1, None, 3], dtype="Int64"),
        "flag": [True, False, True],
        "when": HOURS,
        "local": HOURS.tz_localize(None),
    }
)


@pytest.mark.parametrize(
    "frame",
    [
        MIXED,
        MIXED.iloc[:0],
        MIXED.set_index(["text", "flag"]),
        pd.DataFrame(np.eye(3), HOURS, pd.Index([5, 9, 11], name="bus")),
    ],
)
def test_a_frame_comes_back_exactly(frame):
    arrays = to_arrays({"frame": frame, "notes": ("a", None)})
    assert not any(array.dtype.hasobject for array in arrays.values())
    back = from_arrays(arrays)
    pd.testing.assert_frame_equal(
        back["frame"], frame, check_exact=True, check_index_type=True, check_freq=False
    )
    assert back["notes"] == ("a", None)


def test_what_would_need_pickling_is_refused():
    with pytest.raises(TypeError, match="cannot store"):
        to_arrays(np.array([object()]))


@pytest.mark.parametrize("model", ["dc", "linear-ac", "ac"])
@pytest.mark.parametrize("load", [300, 900])
def test_every_table_of_prices_comes_back_exactly_and_can_be_edited(model, load):
    result = pricing.prices(pricing.Scenario(pricing.load_case("pjm5")), load, model)
    back = from_arrays(to_arrays(result))
    for ours, theirs in zip((back, *back.rounds), (result, *result.rounds), strict=True):
        for name, table in (vars(theirs) | dict(theirs.details)).items():
            if isinstance(table, pd.DataFrame):
                found = (vars(ours) | dict(ours.details))[name]
                pd.testing.assert_frame_equal(found, table, check_exact=True, check_index_type=True)
    back.buses.iloc[0, 0] = 1.0
    assert back.notes == result.notes
