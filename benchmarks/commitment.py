"""Unit commitment on RTS-GMLC against a plain model, and what longer runs take.

python -m benchmarks.commitment [FIRST_DAY]    three daily windows, against the target
python -m benchmarks.commitment pypsa [FIRST_DAY]
python -m benchmarks.commitment backcast FOLDER    with the published run's CSV files
python -m benchmarks.commitment year [WORKERS]
python -m benchmarks.commitment texas
"""

import logging
import sys
import warnings
from itertools import groupby
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import pricing
from benchmarks.measure import cpu_timed, peak_megabytes, timed
from pricing.studies.series import PriceSeries, SeriesInputs, series_inputs, solved

TARGET = 5.0  # times faster than the plain model
RESERVE, GAP = 0.03, 0.005
NO_LIMIT = 36_000.0  # seconds, so that a busy machine changes no schedule
JULY, PUBLISHED_COST = ("2020-07-05", "2020-07-19"), 27_012_409
WINDOWS = [slice(first, first + 48) for first in (0, 24, 48)]
RTS = pricing.Scenario(pricing.load_case("rts_gmlc"))


def ours(scenario: pricing.Scenario, period: tuple | None, **options: Any) -> PriceSeries:
    return pricing.price_series(
        scenario, period=period, commitment="auto", time_limit=NO_LIMIT, **options
    )


def four_days(first: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    return pd.Timestamp(first), pd.Timestamp(first) + pd.Timedelta(days=4)


def limits_by_hour(inputs: SeriesInputs) -> tuple[np.ndarray, np.ndarray]:
    units = inputs.network.case.units
    high = np.tile(units.p_max * units.in_service, (len(inputs.index), 1))
    high[:, inputs.availability.units] = inputs.availability.values
    return np.minimum(units.p_min, high), high


def plain(inputs: SeriesInputs) -> float:
    """The cost of the schedule from a MIP that is rebuilt each day with every limit."""
    units, decided = inputs.network.case.units, inputs.decided
    on, output = np.zeros((0, len(decided))), np.zeros((0, len(decided)))
    for window in WINDOWS:
        found, kept = _plain_window(inputs, window, on), 48 if window is WINDOWS[-1] else 24
        on, output = np.vstack([on, found[0][:kept]]), np.vstack([output, found[1][:kept]])
    dispatch, changes = np.zeros((len(on), len(units))), np.diff(on, axis=0)
    dispatch[:, decided] = output
    switching = (changes > 0) * units.start_cost[decided] + (changes < 0) * units.stop_cost[decided]
    return float((units.offers.cost(dispatch)[:, decided] * on).sum() + switching.sum())


def _plain_window(inputs: SeriesInputs, window: slice, before: np.ndarray) -> list[np.ndarray]:
    case, decided = inputs.network.case, inputs.decided
    units, branches, lines, buses = (
        case.units,
        case.branches,
        case.dc_lines,
        np.eye(len(case.buses)),
    )
    loads = inputs.demand.bus_loads(np.arange(window.start, window.stop))
    others = np.setdiff1d(np.arange(len(units)), decided)  # they offer at 0
    free = cp.Variable(
        (48, len(others)), bounds=[e[window, others] for e in limits_by_hour(inputs)]
    )
    sent = cp.Variable((48, len(lines)), bounds=[lines.p_min.item(), lines.p_max.item()])

    points = np.array([units.offers.piecewise[unit] for unit in decided])
    sizes, rises = np.diff(points[..., 0]).T, np.diff(points[..., 1]).T
    u = cp.Variable((48, len(decided)), boolean=True)
    v, w, *blocks = (cp.Variable(u.shape, nonneg=True) for _ in range(2 + len(sizes)))
    output = u @ np.diag(points[:, 0, 0]) + sum(blocks)
    cost = u @ points[:, 0, 1] + v @ units.start_cost[decided] + w @ units.stop_cost[decided]
    cost += sum(block @ price for block, price in zip(blocks, rises / sizes, strict=True))
    rules = [block <= u @ np.diag(size) for block, size in zip(blocks, sizes, strict=True)]
    rules += [u[1:] - u[:-1] == v[1:] - w[1:]]
    rules += [u[0] - before[-1] == v[0] - w[0]] if len(before) else [v[0] == 0, w[0] == 0]
    changes = np.diff(before, axis=0, prepend=before[:1])
    ago = np.arange(48)[:, None] - np.arange(-len(before), 48)
    for at, unit in enumerate(decided):
        for moves, sign, least, most in (
            (v, 1, units.min_up[unit], u[:, at]),
            (w, -1, units.min_down[unit], 1 - u[:, at]),
        ):
            past, ahead = np.hsplit(1.0 * ((ago >= 0) & (ago < max(least, 1))), [len(before)])
            rules.append(past @ (changes[:, at] == sign) + ahead @ moves[:, at] <= most)

    net = output @ buses[units.bus[decided]] + free @ buses[units.bus[others]] - loads
    net += sent @ (buses[lines.to_bus] - buses[lines.from_bus])
    incidence = buses[branches.from_bus] - buses[branches.to_bus]
    to_flows = incidence[:, 1:] / (branches.x * branches.tap)[:, None]
    ptdf = (to_flows @ np.linalg.inv(incidence[:, 1:].T @ to_flows)).round(10)
    flows, rating = net[:, 1:] @ ptdf.T, np.tile(branches.rating, (48, 1))
    rules += [cp.sum(net, axis=1) == 0, flows <= rating, flows >= -rating]
    rules += [u @ units.p_max[decided] - cp.sum(output, axis=1) >= RESERVE * loads.sum(axis=1)]
    model = cp.Problem(cp.Minimize(cp.sum(cost)), rules)
    model.solve(solver=cp.HIGHS, mip_rel_gap=GAP, canon_backend="SCIPY")
    return [np.round(np.array(u.value)), np.array(output.value)]


def in_pypsa(inputs: SeriesInputs) -> None:
    """The same windows in PyPSA, with one block a unit, which makes its task the easier."""
    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    case, grid, hours = inputs.network.case, pypsa.Network(), inputs.index
    units, branches, lines = case.units, case.branches, case.dc_lines
    grid.set_snapshots(hours)

    def add(kind: str, count: int, **columns: object) -> list[str]:
        grid.add(kind, names := [f"{kind} {at}" for at in range(count)], **columns)
        return names

    def table(values: np.ndarray, kind: str) -> pd.DataFrame:
        return pd.DataFrame(values, hours).add_prefix(f"{kind} ")

    buses = np.array(add("Bus", len(case.buses)))
    loads = inputs.demand.bus_loads(np.arange(len(hours)))
    add("Load", len(buses), bus=buses, p_set=table(loads, "Load"))
    ends = {"bus0": buses[branches.from_bus], "bus1": buses[branches.to_bus]}
    add("Line", len(branches), **ends, x=branches.x * branches.tap, s_nom=branches.rating)
    ends = {"bus0": buses[lines.from_bus], "bus1": buses[lines.to_bus]}
    add("Link", len(lines), **ends, p_nom=lines.p_max, p_min_pu=-1)
    is_decided, size = np.isin(np.arange(len(units)), inputs.decided), units.p_max.clip(min=1)
    least, most = (units.offers.cost(mw) * is_decided for mw in (units.p_min, units.p_max))
    slope, (low, high) = (most - least) / (size - units.p_min).clip(min=1), limits_by_hour(inputs)
    names = add(
        "Generator",
        len(units),
        bus=buses[units.bus],
        p_nom=size,
        p_min_pu=table(low / size, "Generator"),
        p_max_pu=table(high / size, "Generator"),
        marginal_cost=slope,
        committable=is_decided,
        stand_by_cost=least - slope * units.p_min,
        start_up_cost=units.start_cost,
        shut_down_cost=units.stop_cost,
        min_up_time=units.min_up,
        min_down_time=units.min_down,
        up_time_before=100,
    )
    thermal = np.array(names)[is_decided].tolist()

    def reserve(network: pypsa.Network, snapshots: pd.Index) -> None:
        model, capacity = network.model, network.generators.p_nom[thermal].to_xarray()
        spare = model["Generator-status"] * capacity - model["Generator-p"].sel(name=thermal)
        needed = RESERVE * network.loads_t.p_set.loc[snapshots].sum(axis=1)
        model.add_constraints(spare.sum("name") >= needed.to_xarray(), name="reserve")

    for window in WINDOWS:
        options = {"mip_rel_gap": GAP, "output_flag": False}
        status, _ = grid.optimize(
            hours[window], extra_functionality=reserve, progress=False, solver_options=options
        )
        assert status == "ok"


def against_plain(first: str = JULY[0]) -> bool:
    ours(RTS, (first, f"{first} 02:00"))  # reads the data and loads the compiled solver
    seconds, series = cpu_timed(lambda: ours(RTS, four_days(first)))
    print(f"From {first}, ours, with prices: {seconds:.1f} CPU s, {series.cost.sum():,.0f} $")
    slow, cost = cpu_timed(lambda: plain(series_inputs(RTS, period=four_days(first))))
    print(f"The plain model, without prices: {slow:.1f} CPU s, {cost:,.0f} $")
    print(f"{slow / seconds:.1f} times faster (target {TARGET:g})")
    return slow / seconds >= TARGET


def against_pypsa(first: str = JULY[0]) -> bool:
    inputs = series_inputs(RTS, period=four_days(first))
    print(f"From {first}, PyPSA: {cpu_timed(lambda: in_pypsa(inputs))[0]:.1f} CPU s")
    return True


def backcast(folder: str) -> bool:
    given = pricing.price_series(RTS, period=JULY, commitment=Path(folder, "commitment.csv"))
    seconds, decided = cpu_timed(lambda: ours(RTS, JULY))
    errors = [each.score(Path(folder, "price.csv")).mean_error for each in (given, decided)]
    costs = [each.cost.sum(skipna=False) for each in (given, decided)]
    for name, cost, error in zip(("Published commitment", '"auto"'), costs, errors, strict=True):
        print(f"{name}: {cost:,.0f} $ ({cost / PUBLISHED_COST - 1:+.2%}), {error:.4f} $/MWh off")
    is_near = abs(costs[0] / 27_003_532 - 1) <= 1e-4 and abs(costs[1] / PUBLISHED_COST - 1) <= 0.01
    return (
        _summary(decided, f"{seconds:.0f} CPU s")
        and is_near
        and errors[0] <= 0.01
        and errors[1] <= 3
    )


def year(workers: str = "1") -> bool:
    said = set[str]()

    def progress(_done: float, phrase: str) -> None:
        if phrase not in said:
            said.add(phrase)
            print(phrase, file=sys.stderr, flush=True)

    options = {"workers": int(workers), "progress": progress}
    clock, (seconds, series) = timed(lambda: cpu_timed(lambda: ours(RTS, None, **options)))
    always_on = (pricing.price_series(RTS).status == "infeasible").sum()
    print(f"With every unit on, {always_on:,} hours are infeasible")
    return _summary(series, f"{seconds:,.0f} CPU s in this process, {clock:,.0f} s on the clock")


def texas() -> bool:
    scenario = pricing.Scenario(pricing.load_case("case_ACTIVSg2000"))
    seconds, series = cpu_timed(lambda: ours(scenario, ("2016-04-04", "2016-04-11")))
    return _summary(series, f"{seconds:,.0f} CPU s")


def _summary(series: PriceSeries, took: str) -> bool:
    """Whether every minimum time is kept, and every hour is priced or proved infeasible."""
    units, broken = solved(series).inputs.network.case.units, 0
    for states, up, down in zip(solved(series).on.T, units.min_up, units.min_down, strict=True):
        runs = [(state, len(list(run))) for state, run in groupby(states)][1:-1]
        broken += sum(length < (up if state else down) for state, length in runs)
    hours = series.hours
    print(f"{hours.status.value_counts().to_dict()} in {took}, {peak_megabytes():,.0f} MB")
    print(f"Cost {hours.cost.sum():,.0f} $, mean price {series.buses.mean_price.mean():.2f} $/MWh")
    print(f"Largest gap {hours.gap.max():.2%}, minimum times broken: {broken}")
    print(*solved(series).caveats, *hours.reason[hours.reason != ""].unique()[:5], sep="\n")
    return not broken and not (hours.status == "failed").any()


if __name__ == "__main__":
    modes: dict[str, Any] = {
        "pypsa": against_pypsa,
        "backcast": backcast,
        "year": year,
        "texas": texas,
    }
    mode, *arguments = sys.argv[1:] or [JULY[0]]
    sys.exit(0 if (modes[mode](*arguments) if mode in modes else against_plain(mode)) else 1)
