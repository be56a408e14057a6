import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricing
from tests.support.hourly import solve_hour
from tests.support.market import simulate
from tests.support.shared import shared_files

PJM5 = pricing.load_case("pjm5")
DAY = "time,North,South\n2025-03-03 00:00,200,300\n2025-03-03 01:00,300,600\n"


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


@pytest.mark.parametrize("path", shared_files("inputs/loads/*.csv"))
def test_each_shared_load_file_gives_its_expected_hours(run, path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.name]
    outcome = run("series pjm5 --json", path)
    if expected.get("refused"):
        assert (outcome.status, outcome.out) == (2, "")
        assert any(word in outcome.err.lower() for word in expected["mentions"])
        assert run("series pjm5 --date-order day-first", path).status == 0
        return
    hours = pd.DataFrame(outcome.json()["hours"])
    total = np.array(expected["total_mw"], dtype=float)
    assert len(hours) == expected["hours"]
    if hours.time.dtype.kind != "i":
        assert pd.to_datetime(hours.time, utc=True).diff()[1:].eq(pd.Timedelta(hours=1)).all()
    np.testing.assert_allclose(hours.load_mw, total, atol=1e-6)
    assert hours.status.tolist() == ["missing" if gap else "ok" for gap in np.isnan(total)]
    truth = simulate(PJM5, pd.DataFrame(dict.fromkeys([2, 3, 4], hours.load_mw.dropna() / 3)))
    np.testing.assert_allclose(hours.cost.dropna(), truth.dispatch @ PJM5.units.offers.linear)


def test_every_option_reaches_the_prices(run):
    write("wind.csv", "time,Brighton\n2025-03-03 00:00,100\n2025-03-03 01:00,500\n")
    write("out.csv", "kind,row,start,end\nbranch,2,2025-03-03 01:00,2025-03-04 00:00\n")
    table = run(
        "series pjm5 --map North=2 --map South=3+4 --peak 720 --availability wind.csv "
        "--outages out.csv --unit-out 1 --bus D --csv",
        write("day.csv", DAY),
    ).csv()
    network = pricing.Scenario(PJM5, unit_outages=[1]).network
    expected = [
        solve_hour(network, [0, 160, 120, 120, 0], {5: 100}),
        solve_hour(network, [0, 240, 240, 240, 0], {5: 500}, [("branch", 2)]),
    ]
    assert table.cost.tolist() == pytest.approx([each.cost for each in expected])
    assert table.lmp_4.tolist() == pytest.approx([each.lmp[3] for each in expected])
    assert "lmp_1" not in table


def test_the_table_says_what_was_read_and_left_out(run):
    outcome = run("series pjm5", write("day.csv", DAY + "2025-03-03 03:00,900,900\n"))
    words = " ".join(outcome.out.split())
    assert outcome.status == 0 and "DC prices in 2 of 4 hours" in words
    assert "Cost 17,912 $, load payments 30,614 $, congestion rent 12,488 $, over 2 of 4" in words
    assert "summed to system load" in words and "1 infeasible, 1 missing" in words
    assert "Warning: 1 hour infeasible" in outcome.err


def test_many_hours_are_shown_by_month(run):
    loads = pd.Series([500] * 48 + [620] * 48, pd.date_range("2025-01-30", periods=96, freq="h"))
    loads.rename("load").rename_axis("time").to_csv("days.csv")
    rows = [line.split() for line in run("series pjm5 days.csv --bus 4").out.splitlines()]
    assert ["2025-01", "48", "0", "10.00", "10.00"] in rows
    assert ["2025-02", "48", "0", "14.00", "14.00"] in rows


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.csv", "absent.csv"),
        ("day.csv --map North", "system, buses, areas, zones"),
        ("day.csv --map North=2 --map North=3", "each column once"),
        ("day.csv --date-order backwards", "day-first"),
        ("day.csv --bus 9", "no bus 9"),
    ],
)
def test_bad_input_exits_with_2(run, words, message):
    write("day.csv", DAY)
    outcome = run(f"series pjm5 {words}")
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


def test_repeated_files_and_columns_combine(run):
    write("day.csv", 'time,North,South,"East, far"\n2025-03-03 00:00,200,300,50\n')
    for unit, mw in ((5, 100), (2, 20)):
        write(f"{unit}.csv", f"time,{unit}\n2025-03-03 00:00,{mw}\n")
    for row in (1, 4):
        write(f"out{row}.csv", f"kind,row,start,end\nunit,{row},2025-03-03,2025-03-04\n")
    outcome = run(
        "series pjm5 day.csv --json --availability 5.csv --availability 2.csv --outages out1.csv "
        "--outages out4.csv --columns South --columns",
        "East, far",
    )
    assert [unit["mwh"] for unit in outcome.json()["units"]] == pytest.approx([0, 20, 230, 0, 100])
    assert '"South", "East, far"' in outcome.err and "peak 350.00 MW" in outcome.err
    assert "peak 500.00 MW" in run("series pjm5 day.csv --columns North,South").err


def test_a_spread_with_holidays(run):
    write("july.csv", "time,load\n2025-07-04 12:00,900\n")
    for option, period in (("--spread E,D", "peak"), ("--holidays nerc", "off_peak")):
        spread = run(f"series pjm5 july.csv --json {option}").json()["spread"]
        assert (spread["source"], spread["sink"]) == (5, 4)
        assert spread["months"][-1][period] == pytest.approx(25)
    table = run("series pjm5 july.csv --spread 5,4 --holidays nerc --csv").csv()
    assert table.spread.tolist() == pytest.approx([25]) and not table.peak.any()
    assert "NERC holidays" in run("series pjm5 july.csv --spread 5,4 --holidays nerc").out


def test_emissions_come_after_the_released_columns_and_keys(run):
    command = f"series pjm5 {write('day.csv', DAY)} --map system --bus 4 --spread 5,4"
    table = run(command, "--csv").csv()
    added = ["emissions", "average_emissions", "marginal_emissions"]
    assert list(table)[-7:] == ["rent", "lmp_4", "spread", "peak", *added[:2], added[2] + "_4"]
    # At 500 MW only coal runs. At 900 MW gas is marginal at D.
    assert table.marginal_emissions_4.tolist() == pytest.approx([1.05, 0.44])
    hour = run(command, "--json").json()["hours"][0]
    assert list(hour)[-5:] == ["rent", "lmp", *added]
    assert [hour[key] for key in added[:2]] == pytest.approx([525, 1.05])
    assert hour["marginal_emissions"] == pytest.approx({"4": 1.05})
    words = " ".join(run(command).out.split())
    assert "4 0.745 2 Emissions are 1,357 t of CO₂" in words and "served. The fuels of" in words


def test_a_cases_own_hours_are_decided_stored_and_scored(run):
    command = "series rts_gmlc --from 2020-07-05 --to 2020-07-05T03:00 --commitment auto"
    found = run(command, "--storage", "313,100,300,0.85", "--bus", "101", "--json").json()
    assert len(found["hours"]) == len(found["commitment"]["9"]) == 3
    assert found["days"][0]["gap"] <= 0.005 and len(found["storage"][0]["output"]) == 3
    assert sum(h["cost"] for h in found["hours"]) == pytest.approx(
        sum(unit["cost"] for unit in found["units"])
    )
    rows = "".join(f"{h['time']},{h['lmp']['101'] + 2}\n" for h in found["hours"])
    scored = run(
        command,
        "--storage",
        "313,100,300,0.85",
        "--score",
        write("p.csv", f"time,101\n{rows}"),
        "--csv",
    )
    assert scored.csv().bias.tolist() == pytest.approx([-2] * 3)
    assert list(scored.csv())[-5:] == ["start_cost", "gap", "store_1", "mean_error", "bias"]


def test_a_given_commitment_is_priced_over_hour_numbers(run):
    loads = write("loads.csv", "hour,load\n1,400\n2,400\n3,700\n4,700\n")
    on = write("on.csv", "hour,Unit 3\n1,1\n2,0\n3,1\n4,1\n")
    command = f"series pjm5 {loads} --commitment {on} --start-cost 3=250 --from 2 --to 4"
    assert run(command, "--csv").csv().start_cost.tolist() == [0, 250]
    assert "includes 250 $ for starts and stops" in run(command).out
    assert "--gap needs --commitment auto" in run(command, "--gap", "0.1").err


def test_losses_are_named_with_their_total(run):
    loads = write("loads.csv", "hour,load\n1,900\n2,900\n")
    out = run(f"series pjm5 {loads} --model dc-losses").out
    lost = 2 * pricing.prices(pricing.Scenario(PJM5), 900, "dc-losses").losses
    assert "DC prices with losses in" in out and f"Losses are {lost:.2f} MWh" in out


def test_a_links_losses_are_not_dropped_silently(run):
    link, warning = pricing.Scenario(PJM5).link("http://x") + "&losses=on", "link has losses on"
    assert warning in run("prices --scenario", link).err
    assert warning in run("sites --scenario", link).err
    assert warning not in run("prices --model dc-losses --scenario", link).err


def test_a_cases_own_infeasible_hours_point_to_commitment(run):
    err = run("series rts_gmlc --from 2020-01-05 --to 2020-01-05T02:00").err
    assert "add --commitment auto" in err and "--peak" not in err
