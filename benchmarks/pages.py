"""What each page sends on a large grid, and what opening it and moving the load cost.

python -m benchmarks.pages [CASE]

Pages run without a browser, so the sizes are those of every element, before Streamlit leaves out
the ones that the browser already holds. Times are CPU seconds, set against one cvxpy solve.
"""

import os
import sys
import tempfile
from functools import cache
from pathlib import Path
from statistics import median

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

import pricing
from benchmarks.baselines import cvxpy_solve
from benchmarks.measure import cpu_timed
from pricing.dashboard import navigation, state
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import PAGES, View

MOST_MB = 5.0
MOST_SOLVES = 0.9  # to open a page
MOVES = (0.97, 0.94, 0.91)  # shares of the base load
DETAILS = (
    "segments",
    "events",
    "dispatch",
    "flows",
    "hubs",
    "spread",
    "emissions",
    "continuous-lmp",
)
VIEWS: list[tuple[str, dict[str, str]]] = [
    *((page, {}) for page in PAGES),
    ("curve", {"clmp": "neutral"}),
    *(("curve", {"detail": tab}) for tab in DETAILS),
]


def measure(view: View) -> tuple[float, float, float]:
    """MB of elements, and the CPU seconds to open the page and to move its load."""
    app = AppTest.from_string(
        "from pricing.dashboard import shell\nshell.run()", default_timeout=600
    )
    app.query_params.update(state.library().view_to_query(view))
    opening, _ = cpu_timed(app.switch_page(str(navigation.script(view.page))).run)
    if failures := [*app.exception, *app.error]:
        raise RuntimeError(f"The page {view.page} failed: {failures[0].value}")
    protos = [getattr(node, "proto", None) for root in (app.main, app.sidebar) for node in root]
    size = sum(proto.ByteSize() for proto in protos if proto is not None)
    loads = [share * view.scenario.case.base_load for share in MOVES]
    moves = [cpu_timed(app.number_input(key="load").set_value(load).run)[0] for load in loads]
    return size / 1e6, opening, median(moves)


def main(case_name: str = "pglib_opf_case9241_pegase") -> int:
    # A server imports and reads the installed packages' metadata once, and not for each visitor.
    manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)
    for page in PAGES:
        measure(View(pricing.Scenario(pricing.load_case("pjm5")), page=page))
    case = pricing.load_case(case_name)
    scenario = pricing.Scenario(case, unit_outages=[1])
    solve = median(cpu_timed(lambda: cvxpy_solve(scenario.network))[0] for _ in range(3))
    for each in (scenario, pricing.Scenario(case)):
        state.library().curve(each)
    print(f"{case_name}: one cvxpy solve takes {solve:.2f} s of CPU; pages open from the cache")
    print(f"{'page':32}{'MB':>6}{'open, s':>9}{'move, s':>9}{'open/solve':>12}")
    missed = []
    for page, options in VIEWS:
        size, opening, move = measure(View(scenario, page=page, options=FrozenDict(options)))
        name = " ".join([page, *options.values()])
        print(f"{name:32}{size:6.2f}{opening:9.2f}{move:9.2f}{opening / solve:12.2f}", flush=True)
        if size > MOST_MB or opening > MOST_SOLVES * solve:
            missed.append(name)
    print(f"Over {MOST_MB:g} MB or {MOST_SOLVES:g} solves: {', '.join(missed) or 'none'}")
    return int(bool(missed))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LMP_ATLAS_DB"] = str(Path(folder) / "pages.db")
        sys.exit(main(*sys.argv[1:2]))
