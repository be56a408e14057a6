"""Columns and values that are not load, in files whose loads follow the day as real ones do."""

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from pricing.tables import read_loads
from tests.support.tables import upload

HOURS = pd.date_range("2024-07-15", periods=48, freq="h", name="time")
DAY = np.sin((np.arange(48) - 9) * np.pi / 12)
NOISE = np.random.default_rng(0).normal(0, 1, (5, 48))
A, B, C = (size * (1 + 0.2 * DAY + 0.01 * NOISE[k]) for k, size in enumerate((420, 310, 240)))
WARMTH, WIND, COUNT = 24 + 6 * DAY, 200 + 40 * NOISE[3], 5001 + np.arange(48)


def wide(header, *columns):
    frame = pd.DataFrame(dict(zip(header.split(","), columns, strict=True)), HOURS)
    return "table.csv", frame.to_csv().encode()


def long(header, names, *columns):
    series = list(zip(names.split(","), columns, strict=True))
    return upload(f"time,{header}", ([HOURS[h], n, v[h]] for h in range(48) for n, v in series))


@pytest.mark.parametrize(
    ("file", "load"),
    [
        (wide("Kulutus,Tuotanto", A, B), A),
        (wide("Нагрузка,Температура", A, WARMTH), A),
        (wide("Last,Außentemperatur", A, WARMTH), A),
        (wide("Norte,Sur,Temperatura", A, B, WARMTH), A + B),
        (wide("Nord,Süd,Kunden", A, B, COUNT), A + B),
        (wide("Actual,Plan", A, B), A),
        (wide("MW,Meters", A, COUNT), A),
        (wide("Potencia (MW),Corriente", A, B), A),
        (wide("raw demand,cleaned demand", B, A), A),
        (wide("P1,P2,Q1,Q2", A, B, C, C), A + B),
        (wide("Noord,Zuid,Totaal", A, B, 1.02 * (A + B)), 1.02 * (A + B)),
        (wide("Houston,Dallas,Marfa", A, B, C / 20), A + B + C / 20),
        (wide("North,South,Smelter", A, B, 250), A + B + 250),
        (wide("North,South,Smelter", A, B, 250 + NOISE[4]), A + B + 250 + NOISE[4]),
        (wide("B,C", A, 0.97 * A), 1.97 * A),
        (wide("Alta load,Brighton load", A, 0.97 * A), 1.97 * A),
        (wide("Price load,Moab load", A, B), A + B),
        (wide("Price (MW),Moab (MW)", A, B), A + B),
        (long("substation,MW", "Price,Moab", A, B), A + B),
        (long("status,load", "Final,Preliminary", A, B), A),
    ],
    ids=lambda value: value[1].decode().split("\n")[0] if isinstance(value, tuple) else "",
)
def test_the_load_is_found(file, load):
    np.testing.assert_allclose(read_loads(file).total, load)


@pytest.mark.parametrize(
    "file",
    [
        wide("Alpha,Beta", A, WARMTH),
        wide("Alpha,Beta", A, 0.97 * A),
        wide("North,South,Outside", A, B, WARMTH),
        wide("DK1,DK2,Vind", A, B, WIND),
        wide("Houston,Dallas,Record", A, B, COUNT),
        wide("Houston,Dallas,Austin,Texas", A, B, C, 1.03 * (A + B + C)),
        wide("Provo,Price,Moab", A, B, C),
        wide("Load 2023,Load 2024", A, B),
        wide("Load P10,Load P50,Load P90", C, B, A),
        long("zone,load", "North,South,Statewide", A, B, 1.03 * (A + B)),
        long("source,load", "SCADA,Settlement", A, 0.98 * A),
    ],
    ids=lambda file: file[1].decode().split("\n")[0],
)
def test_a_doubtful_sum_is_refused(file):
    with pytest.raises(InputError, match="--columns"):
        read_loads(file)


@pytest.mark.parametrize(
    "code", [-9998, -7777, 9999.9, 999900, -99900, 888888, 65535, 2**31 - 1, 9.96921e36, -1e30]
)
def test_a_loggers_code_is_a_gap(code):
    holed = np.arange(48) == 5
    loads = read_loads(wide("load", np.where(holed, code, A)))
    np.testing.assert_allclose(loads.total, np.where(holed, np.nan, A))


def test_a_code_is_judged_against_its_own_zone():
    holed = np.arange(48) == 5
    loads = read_loads(long("zone,load", "North,South", np.where(holed, 9999, A), 100 * B))
    np.testing.assert_allclose(loads.total, np.where(holed, np.nan, A + 100 * B))


@pytest.mark.parametrize(
    "header", ["Heure de fin,load", "enddatetime,load", "Load by hour ending\ntime,load"]
)
def test_a_heading_or_a_title_says_that_stamps_end_their_hours(header):
    loads = read_loads(upload(header, [HOURS[6], 700], [HOURS[7], 710]))
    assert loads.total.to_dict() == {HOURS[5]: 700, HOURS[6]: 710}


@pytest.mark.parametrize(
    ("title", "heading", "is_utc"),
    [
        ("All times in UTC", "time", True),
        ("# Time zone: GMT", "time", True),
        ("Hourly load (UTC)", "time", True),
        ("Timestamps are UTC", "", True),
        ("Exported on 16 July at 12:00 UTC", "time", False),
        ("Exported on 16 July at 12:00 (UTC)", "time", False),
        ("All times in UTC+1", "time", False),
        ("Times in UTC and in CET", "time", False),
        ("Published in UTC", "local time", False),
    ],
)
def test_a_title_says_that_times_are_in_utc(title, heading, is_utc):
    loads = read_loads(upload(title, f"{heading},load", [HOURS[6], 700], [HOURS[7], 710]))
    expected = HOURS[6:8].tz_localize("UTC" if is_utc else None)
    assert list(map(str, loads.total.index)) == list(map(str, expected))
