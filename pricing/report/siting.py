"""The sections on where to build. `scenario` is the one that was screened, intact or secure."""

import pandas as pd

from pricing.library.library import Library
from pricing.report.parts import Chart, Section, Table
from pricing.scenarios.scenario import Scenario
from pricing.studies.runner.job import OK
from pricing.views import sites as words
from pricing.views.layout import Points
from pricing.views.site_maps import site_map


def sites(
    library: Library, scenario: Scenario, table: pd.DataFrame, layout: tuple[Points, list[str]]
) -> Section:
    ranking, *notes = words.site_notes(table)
    exhibits: list[Chart | Table] = [_ranked("Sites", table, words.site_titles(table), ranking)]
    if (table.status == OK).any():
        drawn = site_map(scenario, layout[0], library.prices(scenario, table.attrs["load"]), table)
        exhibits.insert(0, Chart("Map of sites", drawn.figure, [*drawn.notes, *layout[1]]))
    verdict = words.sites_verdict(scenario.case, table)
    return Section("Where to connect", verdict, "", {}, words.caveats(table), exhibits, notes=notes)


def upgrades(table: pd.DataFrame) -> Section:
    alone, *notes = words.upgrade_notes(table)
    ranked = _ranked("Upgrades", table, words.upgrade_titles(table), alone)
    verdict = words.upgrades_verdict(table)
    return Section("What to upgrade", verdict, "", {}, words.caveats(table), [ranked], notes=notes)


def _ranked(title: str, table: pd.DataFrame, titles: words.Titles, note: str) -> Table:
    return Table(title, words.readable(table, titles).rename(columns=words.headers(titles)), [note])
