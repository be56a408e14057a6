import numpy as np
import pandas as pd
import pytest

from pricing.library.codecs import from_arrays, to_arrays

HOURS = pd.date_range("2030-10-27", periods=3, freq="h", tz="Europe/Berlin", name="time")
MIXED = pd.DataFrame(
    {
        "number": [1.5, np.nan, np.inf],
        "text": ["é", None, "=1"],
        "row": pd.array([1, None, 3], dtype="Int64"),
        "flag": [True, False, True],
        "kind": pd.Categorical(["b", "a", None]),
        "anything": pd.Series([(1, 2), None, "x"], dtype=object),
        "when": HOURS,
        7: HOURS.tz_localize(None),
    }
)


@pytest.mark.parametrize(
    "frame",
    [
        MIXED,
        MIXED.iloc[:0],
        MIXED.set_index(["text", "row"]),
        MIXED.set_index("anything"),
        pd.DataFrame(np.eye(3), HOURS, pd.Index([5, 9, 11], name="bus")),
        pd.DataFrame(index=HOURS.tz_convert("+05:30")),
    ],
)
def test_a_frame_comes_back_exactly(frame):
    arrays = to_arrays({"frame": frame, "notes": ("a", None)})
    assert not any(array.dtype.hasobject for array in arrays.values())
    back = from_arrays(arrays)
    pd.testing.assert_frame_equal(back["frame"], frame, check_exact=True, check_index_type=True)
    assert back["notes"] == ("a", None)


def test_what_would_need_pickling_is_refused():
    with pytest.raises(TypeError, match="cannot store"):
        to_arrays(pd.Series([object()]))
