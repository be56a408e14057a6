"""lmp-atlas series: prices in every hour of a load file, or of the case's own."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.hours import HourOptions, file_option
from pricing.cli.options import BusesOption, DatabaseOption, chosen_library
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import cell, progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.errors import InputError, one_of
from pricing.grid.labels import bus_title_by_number
from pricing.hours.commitment import Rules
from pricing.library.series import cached_series
from pricing.model.losses import DC_MODELS
from pricing.scenarios.describe import describe
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.studies.backcast import Score, in_words
from pricing.studies.history import write_history
from pricing.studies.hubs import Place, all_hubs
from pricing.studies.series import PriceSeries, series_inputs, solve_series, solved, spreads
from pricing.studies.series.periods import FAILED, INFEASIBLE, MISSING
from pricing.studies.series.spreads import HOLIDAYS, by_month, is_peak, peak_note
from pricing.studies.timetable import counted, coverage
from pricing.tables import read_hourly
from pricing.views.hours import emissions

_FEW_BUSES = 6  # so few are all shown
_FEW_HOURS = 72  # so few are listed one by one
_MOST_ROWS = 15
# Columns of the hours that go last, so that the earlier ones keep their places.
_LATER = ["start_cost", "gap", "losses"]


def series(
    scenario: Scenario,
    loadfile: Annotated[
        Path | None,
        typer.Argument(help="Hourly loads in MW, as CSV or Excel. Default: the case's own hours."),
    ] = None,
    *,
    output: Format,
    hours: HourOptions,
    context: typer.Context,
    db: DatabaseOption = None,
    bus: BusesOption = None,
    model: Annotated[str, typer.Option(metavar="|".join(DC_MODELS), help="The model.")] = "dc",
    score: Annotated[
        Path | None, file_option("Score against these prices by hour and bus.")
    ] = None,
    spread: Annotated[
        str | None,
        typer.Option(metavar="SOURCE,SINK", help="Also value this spread, between buses or hubs."),
    ] = None,
    holidays: Annotated[
        str | None, typer.Option(metavar="nerc", help="In the spread, NERC holidays are off-peak.")
    ] = None,
    history: Annotated[
        Path | None, file_option("Also write the files that forecast reads.", metavar="FOLDER")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes for a long --commitment auto.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run it on this Dask scheduler's cluster.")
    ] = None,
) -> None:
    """Price every hour of a load file, or of the case. An interrupted commitment resumes."""
    case = scenario.case
    buses = list(dict.fromkeys(bus_numbers(case, parsing.words(bus))))
    if not buses and len(case.buses) <= _FEW_BUSES:
        buses = case.buses.number.tolist()
    holidays, ends = one_of(holidays, HOLIDAYS, "--holidays"), _ends(scenario, spread)
    if loadfile is None and case._hours is None:
        raise InputError(
            f"Give a CASE or --scenario, and then LOADFILE: {case.name} has no hours of its own."
        )
    options = hours.keywords(loadfile)
    inputs = series_inputs(scenario, loadfile, model=one_of(model, DC_MODELS, "--model"), **options)
    reading = {name: options.get(name) for name in ("date_order", "decimal")}
    published = score and read_hourly(score, **reading)  # a bad file must not wait for a long run
    tell(inputs.summary)
    with progress_on_stderr() as progress:
        where: dict[str, Any] = {"workers": workers, "scheduler": scheduler}
        if isinstance(inputs.commitment, Rules):
            cache = chosen_library(context, db).cache
            found = cached_series(cache, scenario, inputs, progress, **where)
        else:
            found = solve_series(inputs, progress, **where)
    scored = found.score(published) if published else None
    if history is not None:
        write_history(found.history, history)
    ends = ends or (_cheapest_and_dearest(found) if holidays else [])
    valued = _spread(scenario, found, ends, holidays) if ends else None
    if output is Format.JSON:
        extras = _schedules(found) | {"spread": valued, "score": scored and _score(scored)}
        write_json(
            _document(scenario, found, buses)
            | {name: part for name, part in extras.items() if part is not None}
        )
    elif output is Format.CSV:
        table = _hours(found).join(found.lmp_at(buses).reset_index(drop=True).add_prefix("lmp_"))
        if ends:
            table["spread"] = spreads.spread(scenario, found, *ends).to_numpy()
            table["peak"] = None if inputs.clock is None else is_peak(inputs.clock, holidays)
        marginal = emissions.marginal_at(found, buses).add_prefix("marginal_emissions_")
        later = [found.hours[emissions.COLUMNS], marginal, _later(found)]
        later.append(found.storage.add_prefix("store_"))
        later += [scored.hours[["mean_error", "bias"]]] if scored else []
        write_csv(pd.concat([table, *(each.reset_index(drop=True) for each in later)], axis=1))
        tell(*(note for note in found.notes if note != inputs.summary))
        tell(*([in_words(scored), *scored._warnings] if scored else []))
    else:
        _report(scenario, found, buses, valued, scored)
    _warn_of_unpriced_hours(found, has_own_hours=loadfile is None)


def _ends(scenario: Scenario, given: str | None) -> list[Place]:
    if given is None:
        return []
    if len(names := parsing.words([given])) != 2:
        raise InputError(f"--spread needs a source and a sink, as in 5,4, not {given!r}.")
    hubs = all_hubs(scenario)
    return [name if name in hubs else bus_numbers(scenario.case, [name])[0] for name in names]


def _cheapest_and_dearest(found: PriceSeries) -> list[Place]:
    means = found.buses.mean_price
    return [int(means.fillna(math.inf).idxmin()), int(means.fillna(-math.inf).idxmax())]


def _spread(
    scenario: Scenario, found: PriceSeries, ends: list[Place], holidays: str | None
) -> dict[str, Any]:
    source, sink = ends
    prices = spreads.spread(scenario, found, source, sink)
    months = by_month(prices, solved(found).inputs.clock, holidays).reset_index()
    return {"source": source, "sink": sink, "holidays": holidays, "months": months}


def _hours(found: PriceSeries) -> pd.DataFrame:
    """Without the columns that go last."""
    table = found.hours.drop(columns=["pattern", *emissions.COLUMNS, *_LATER], errors="ignore")
    table = table.rename_axis("time").reset_index()
    clock = solved(found).inputs.clock
    if clock is not None and not clock.equals(found.hours.index):
        table.insert(1, "local_time", clock)
    return table


def _later(found: PriceSeries) -> pd.DataFrame:
    """Those that mean something in this series."""
    inputs = solved(found).inputs
    unused = ["start_cost"] * (inputs.commitment is None) + ["losses"] * (inputs.model == "dc")
    return found.hours[[name for name in _LATER if name in found.hours and name not in unused]]


def _schedules(found: PriceSeries) -> dict[str, Any]:
    """The commitment and the stores, where there are any. Each list runs over the hours."""
    behind, parts = solved(found), dict[str, Any]()
    if behind.inputs.commitment is not None:
        parts["commitment"] = {unit: on.tolist() for unit, on in found.commitment.items()}
    if behind.plans:
        parts["days"] = behind.days.reset_index()
    if len(stores := behind.accounts.stores.reset_index().to_dict("records")):
        by_hour = zip(stores, behind.discharged.T.tolist(), behind.stored.T.tolist(), strict=True)
        parts["storage"] = [row | {"output": mw, "stored": mwh} for row, mw, mwh in by_hour]
    return parts


def _score(scored: Score) -> dict[str, Any]:
    return {
        "mean_error": scored.mean_error,
        "bias": scored.bias,
        "notes": scored.notes,
        "buses": scored.buses.reset_index(),
        "hours": scored.hours.rename_axis("time").reset_index(),
    }


def _document(scenario: Scenario, found: PriceSeries, buses: list[int]) -> dict[str, Any]:
    def hours() -> Iterator[dict[str, Any]]:
        facts = (
            each.to_dict("records") for each in (_hours(found), found.hours[emissions.COLUMNS])
        )
        by_bus = (
            each.to_numpy().tolist()
            for each in (found.lmp_at(buses), emissions.marginal_at(found, buses))
        )
        later = _later(found).reset_index(drop=True).T.to_dict().values()
        for hour, emitted, last, *values in zip(*facts, later, *by_bus, strict=True):
            lmp, marginal = (dict(zip(buses, each, strict=True)) for each in values)
            yield hour | {"lmp": lmp} | emitted | {"marginal_emissions": marginal} | last

    return {
        "case": scenario.case.name,
        "notes": found.notes,
        "units": found.units.reset_index(),
        "constraints": found.constraints,
        "hours": hours(),
    }


def _report(
    scenario: Scenario,
    found: PriceSeries,
    buses: list[int],
    spread: dict[str, Any] | None,
    scored: Score | None,
) -> None:
    case = scenario.case
    what = "DC prices" if solved(found).inputs.model == "dc" else "DC prices with losses"
    say(
        f"{case.name}: {what} in {solved(found).priced.sum():,} of {counted(len(found))}",
        *describe(scenario),
    )
    titles = [bus_title_by_number(case, number) for number in buses]
    prices = found.lmp_at(buses).set_axis(titles, axis=1)
    prices.insert(0, "load-weighted", found.hours.average_price.to_numpy())
    in_prices = dict.fromkeys(prices, "$/MWh")
    if len(found) <= _FEW_HOURS:
        table = _hours(found)[["time", "load_mw", "status", "cost"]].rename(
            columns={"load_mw": "load"}
        )
        table = table.join(prices.reset_index(drop=True))
        say_table(table, "Hours", {"load": "MW", "cost": "$/h"} | in_prices)
    elif solved(found).priced.any():
        months = {name: by_month(each, solved(found).inputs.clock) for name, each in prices.items()}
        table = months["load-weighted"][["hours", "left_out"]].rename(
            columns={"left_out": "left out"}
        )
        table = table.assign(**{str(name): each["mean"] for name, each in months.items()})
        say_table(table.reset_index(), "Mean prices", in_prices)
    said = solved(found).caveats
    if solved(found).priced.any():
        _totals(found, [*said, *([in_words(scored), *scored._warnings] if scored else [])])
        said += _emissions(found, buses)
    else:
        say_paragraphs(*said)
    notes = [note for note in found.notes if note not in said]
    if spread:
        table = spread["months"].rename(columns=lambda name: name.replace("_", " "))
        units = dict.fromkeys(["peak", "off peak", "mean"], "$/MWh") | {"value": "$ per MW"}
        say_table(table, "Spread from {source} to {sink}".format(**spread), units)
        notes.insert(0, peak_note(spread["holidays"]))
    hint = "Get every hour with --csv or --json, and choose buses with --bus."
    say_paragraphs("", *notes, hint)


def _totals(found: PriceSeries, beside: list[str]) -> None:
    paid, rent = found.hours.load_payments.sum(), found.constraints.rent.sum()
    over = f", {part}" if (part := coverage(solved(found).priced)) else ""
    say(
        "",
        f"Cost {found.cost.sum():,.0f} $, load payments {paid:,.0f} $, "
        f"congestion rent {rent:,.0f} ${over}",
    )
    if solved(found).inputs.model != "dc":
        say(f"Losses are {found.hours.losses.sum():,.2f} MWh.")
    is_committed = solved(found).inputs.commitment is not None
    if is_committed:
        say(
            f"The cost includes {found.hours.start_cost.sum():,.0f} $ for starts and stops. "
            f"Uplift is {found.units.uplift.sum():,.0f} $."
        )
    say_paragraphs(*beside)
    limits = found.constraints[["name", "side", "hours", "mean_shadow_price", "rent"]]
    units = found.units.reset_index().sort_values("revenue", ascending=False, kind="stable")
    units = units[
        [
            "unit",
            "name",
            "mwh",
            "curtailed_mwh",
            "revenue",
            "capture_price",
            *["starts", "uplift"] * is_committed,
        ]
    ]
    stores = solved(found).accounts.stores.reset_index().rename(columns={"mwh": "size"})
    words = {"mwh": "energy", "curtailed_mwh": "curtailed", "mw": "power"}
    words |= {"charged_mwh": "charged", "discharged_mwh": "discharged"}
    labels = {"energy": "MWh", "curtailed": "MWh", "revenue": "$", "rent": "$"}
    labels |= {"mean shadow price": "$/MWh", "capture price": "$/MWh"}
    labels |= dict.fromkeys(["size", "charged", "discharged"], "MWh") | {
        "power": "MW",
        "uplift": "$",
    }
    for title, table in (("Constraints", limits), ("Units", units), ("Stores", stores)):
        if len(table):
            shown = table.head(_MOST_ROWS).rename(
                columns=lambda c: words.get(c, c.replace("_", " "))
            )
            more = f": the largest {_MOST_ROWS} of {len(table):,}" * (len(table) > _MOST_ROWS)
            say_table(shown, title + over + more, labels)


def _emissions(found: PriceSeries, buses: list[int]) -> list[str]:
    """Returns the notes that it has said beside the figures."""
    if found.hours.emissions.isna().all():
        return []
    means = emissions.mean_marginal(found).loc[buses]
    if buses:
        mean = means.mean_marginal_emissions.map("{:z,.3f}".format, na_action="ignore")
        table = pd.DataFrame({"mean": mean, "hours": means.hours_known}).reset_index()
        say_table(table, "Marginal emissions", {"mean": "t/MWh"})
    notes = emissions.caveats(found, means)
    say_paragraphs("", " ".join([emissions.in_words(found), *notes]))
    return notes


def _warn_of_unpriced_hours(found: PriceSeries, has_own_hours: bool) -> None:
    """Hours without prices are part of the result, and do not fail the command."""
    hours = found.hours
    if gaps := int((hours.status == MISSING).sum()):
        tell(f"Warning: load or availability is missing in {gaps:,} of {counted(len(hours))}.")
    for status in (INFEASIBLE, FAILED):
        if len(some := hours[hours.status == status]):
            tell(
                f"Warning: {counted(len(some))} {status}. The first is {some.index[0]}, at "
                f"{cell(some.load_mw.iloc[0])} MW: {some.reason.iloc[0]}."
            )
    infeasible = (hours.status == INFEASIBLE) & (solved(found).inputs.commitment is None)
    if has_own_hours and infeasible.any():
        tell("Every unit is on in every hour. To decide which run, add --commitment auto.")
    elif infeasible.mean() > 0.5:
        tell("If these loads come from another grid, scale them with --peak.")
