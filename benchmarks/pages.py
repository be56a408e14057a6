"""What each page sends on a large grid, and what moving the load costs, as a share of one trace.

python -m benchmarks.pages [CASE]

Pages run without a browser, so the sizes are those of every element, before Streamlit leaves out
the ones that the browser already holds.
"""

import os
import sys
import tempfile
from pathlib import Path

from streamlit.testing.v1 import AppTest

import pricing
from benchmarks.measure import cpu_timed
from pricing.dashboard import navigation, state
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import PAGES, View

MOST_MB = 5.0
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
    protos = [getattr(node, "proto", None) for root in (app.main, app.sidebar) for node in root]
    size = sum(proto.ByteSize() for proto in protos if proto is not None)
    loads = [share * view.scenario.case.base_load for share in MOVES]
    moves = [cpu_timed(app.number_input(key="load").set_value(load).run)[0] for load in loads]
    return size / 1e6, opening, sorted(moves)[1]


def main(case_name: str = "pglib_opf_case9241_pegase") -> int:
    case = pricing.load_case(case_name)
    scenario = pricing.Scenario(case, unit_outages=[1])
    trace, _ = cpu_timed(lambda: pricing.price_curve(scenario))
    for each in (scenario, pricing.Scenario(case)):
        state.library().curve(each)
    print(f"{case_name}: one trace takes {trace:.2f} s of CPU; pages open from the cache")
    print(f"{'page':32}{'MB':>6}{'open, s':>9}{'move, s':>9}{'move/trace':>12}")
    largest = 0.0
    for page, options in VIEWS:
        size, opening, move = measure(View(scenario, page=page, options=FrozenDict(options)))
        largest, name = max(largest, size), " ".join([page, *options.values()])
        print(f"{name:32}{size:6.2f}{opening:9.2f}{move:9.2f}{move / trace:12.2f}", flush=True)
    return int(largest > MOST_MB)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LMP_ATLAS_DB"] = str(Path(folder) / "pages.db")
        sys.exit(main(*sys.argv[1:2]))
