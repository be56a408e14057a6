"""Which columns are taken, and how availability and outages meet the loads' hours."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.studies.series.spreads import is_peak
from tests.support.hourly import hours, load_file

PJM5 = pricing.load_case("pjm5")
WINDY = pricing.Scenario(PJM5, new_units=[(4, 400, 0), (3, 400, 1)])
ZONES = pd.DataFrame({"North": [100, 200], "South": [300, 400], "East": [1, 2]}, hours(2))


def local(start, end):
    return pd.date_range(start, end, freq="h", tz="America/New_York").tz_localize(None)


def wind_by_the_clock(times):
    return pd.DataFrame({6: 10.0 * times.hour}, times)


@pytest.mark.parametrize("as_given", [load_file, lambda frame: frame], ids=["file", "frame"])
@pytest.mark.parametrize(
    ("loads", "wind"),
    [
        (hours(48, "2025-07-01"), local("2025-01-01", "2025-12-31")),
        (hours(48, "2025-12-01"), local("2025-07-01", "2025-12-31")),
        (local("2025-03-08", "2025-03-11"), hours(72, "2025-03-08").append(hours(1, "2025-03-11"))),
        (local("2025-11-01", "2025-11-04"), hours(74, "2025-11-01")),
    ],
)
def test_times_without_a_zone_match_as_written(loads, wind, as_given):
    demand = load_file(pd.DataFrame({"load": 500}, loads))
    series = pricing.price_series(WINDY, demand, as_given(wind_by_the_clock(wind)))
    assert series.dispatch[6].tolist() == pytest.approx(10 * loads.hour)


def test_availability_may_repeat_only_a_value_or_the_autumn_hour():
    def wind(times, available):
        loads, table = pd.Series(500, times), pd.DataFrame({6: available}, times)
        return pricing.price_series(WINDY, loads, table)

    autumn = local("2025-11-02 00:00", "2025-11-02 02:00")
    assert wind(autumn, [1, 2, 3, 4]).dispatch[6].tolist() == pytest.approx([1, 2, 3, 4])
    july = hours(3, "2025-07-01")[[0, 1, 1, 2]]
    repeated = wind(july, [1, 2, 2, 4])
    assert repeated.dispatch[6].tolist() == pytest.approx([1, 2, 2, 4])
    assert any("repeat an earlier time" in note for note in repeated.notes)
    for times in (july, july.tz_localize("UTC")):
        with pytest.raises(pricing.InputError, match=r"2025-07-01 01:00.* twice"):
            wind(times, [1, 2, 3, 4])
    with pytest.raises(pricing.InputError, match="twice"):
        pricing.price_series(WINDY, ZONES.North, pd.DataFrame({6: [1, 2, 3]}, hours(2)[[0, 1, 1]]))


def test_several_tables_of_availability_combine():
    first, second = (
        pd.DataFrame({6: [mw]}, [hour]) for mw, hour in zip((10, 20), hours(2), strict=True)
    )
    sun = load_file(pd.DataFrame({7: [30, 40]}, hours(2)))
    series = pricing.price_series(WINDY, ZONES.South, [first, sun, second])
    np.testing.assert_allclose(series.dispatch[[6, 7]], [[10, 30], [20, 40]])
    with pytest.raises(pricing.InputError, match="different availability"):
        pricing.price_series(WINDY, ZONES.South, [first, first + 1])


@pytest.mark.parametrize("loads", [ZONES, load_file(ZONES)], ids=["frame", "file"])
def test_columns_choose_the_load(loads):
    columns = {"columns": ["north", "South"]}
    for series in (
        pricing.price_series(WINDY, loads, **columns),
        pricing.Library().series(WINDY, loads, **columns),
        pricing.compare(WINDY, WINDY, loads=loads, **columns).after,
    ):
        assert series.hours.load_mw.tolist() == [400, 600]
        assert '"North", "South"' in series.notes[0] and "mean 500.00 MW" in series.notes[0]


def test_a_mapped_column_is_load_whatever_its_heading():
    loads = load_file(ZONES.rename(columns={"North": "Forecast", "South": "Load"}))
    series = pricing.price_series(WINDY, loads, mapping={"Forecast": [2, 3, 4]})
    assert series.hours.load_mw.tolist() == [100, 200]


@pytest.mark.parametrize("bad", [np.array(["a", "b"]), np.zeros((2, 2)), pd.NA, 10**400, [10**400]])
@pytest.mark.parametrize(
    "name",
    [
        "loads",
        "availability",
        "outages",
        "columns",
        "mapping",
        "peak",
        "date_order",
        "decimal",
        "progress",
    ],
)
def test_any_bad_argument_is_an_input_error(name, bad):
    for loads in (ZONES.North, load_file(ZONES)):
        arguments = {"loads": loads, name: bad}
        with pytest.raises(pricing.InputError):
            pricing.price_series(WINDY, **arguments)
        with pytest.raises(pricing.InputError):
            pricing.compare(WINDY, WINDY, **arguments)


@pytest.mark.parametrize("arguments", [(10**400, 10), (600, 10**400)])
def test_a_huge_mean_or_spread_is_refused(arguments):
    with pytest.raises(pricing.InputError, match="number of MW"):
        pricing.price_risk(WINDY, *arguments)


def test_nerc_holidays_are_those_published():
    noons = pd.bdate_range("2021-01-01", "2023-12-31") + pd.Timedelta(hours=12)
    assert is_peak(noons).all()
    # Christmas 2021 and New Year's Day 2022 fell on a Saturday, and are not moved.
    assert noons[~is_peak(noons, "nerc")].strftime("%y%m%d").tolist() == [
        *("210101", "210531", "210705", "210906", "211125"),
        *("220530", "220704", "220905", "221124", "221226"),
        *("230102", "230529", "230704", "230904", "231123", "231225"),
    ]
