"""The dashboard without a browser. It is far cheaper than Chromium, so most page tests use it."""

import html
import json
import re
from functools import cache
from unittest import mock

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest, local_script_runner

import pricing
from pricing.dashboard import messages, navigation, state, widgets
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import View

# A server reads the installed packages' metadata once, but each AppTest would, for 0.25 s.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


def _wait_for_the_script(runner, timeout):
    """AppTest would look every millisecond, and take the interpreter from the script each time."""
    runner._script_thread.join(timeout)
    if runner._script_thread.is_alive():
        runner.request_stop()
        raise TimeoutError("The page did not finish.")


local_script_runner.require_widgets_deltas = _wait_for_the_script

_SCRIPT = "from pricing.dashboard import shell\nshell.run()"
_TEXTS = ("title", "header", "subheader", "markdown", "caption", "text", "code", "toast")
_ALERTS = ("error", "warning", "info", "success")


def open_page(page="curve", scenario=None, *, other=None, load=None, buses=(), **options):
    """An AppTest that has run a page, as if from a link. Keywords are the view's options."""
    scenario = scenario or pricing.Scenario(pricing.load_case(state.FIRST_CASE))
    view = View(scenario, other, page, load, tuple(buses), FrozenDict(options))
    return open_query(page, state.library().view_to_query(view))


def open_query(page, query):
    app = AppTest.from_string(_SCRIPT, default_timeout=120)
    app.query_params.update(query)
    return run(app.switch_page(str(navigation.script(page))))


def run(app_or_widget):
    """Rerun, as in `run(app.button(key="save").click())`, and fail on any fault."""
    app = app_or_widget.run()
    assert not app.exception, app.exception[0].value
    assert messages.FAULT not in alerts(app), "the page failed: see the captured log"
    return app


def view_of(app):
    """The view that the URL now holds."""
    query = {k: v if isinstance(v, str) else v[-1] for k, v in app.query_params.items()}
    return state.library().view_from_query(query)


def as_shown(markdown):
    """Escaped Markdown as a reader sees it."""
    return re.sub(r"\\(.)", r"\1", markdown.replace(":small[]", ""))


def alerts(app):
    return "\n".join(as_shown(each.value) for kind in _ALERTS for each in getattr(app, kind))


def metrics(app):
    return {as_shown(each.label): as_shown(each.value) for each in app.metric}


def text(app):
    """All the words on the page and in the sidebar, but not those in tables, charts or widgets."""
    lines = [as_shown(each.value) for kind in _TEXTS for each in getattr(app, kind)]
    return "\n".join([*lines, alerts(app), *map(": ".join, metrics(app).items())])


def table_with(app, column):
    """The first table that has this header."""
    return next(each.value for each in app.dataframe if column in each.value.columns)


def charts(app):
    """Each chart's Plotly JSON."""
    return [json.loads(each.proto.spec) for each in app.get("plotly_chart")]


def trace_names(chart):
    return [html.unescape(trace["name"]) for trace in chart["data"] if "name" in trace]


def upload(app, key, name, content):
    """Put a file in the box that `widgets.upload` drew under this key."""
    box = next(each for each in app.file_uploader if each.key.rpartition("_")[0] == key)
    return run(box.set_value((name, content, "application/octet-stream")))


def downloads(app):
    """What each of the page's download buttons gives, by file name."""
    with mock.patch.object(widgets, "download") as download:
        run(app)
    made = {call.args[1]: call.args[2]() for call in download.call_args_list}
    return {name: each.encode() if isinstance(each, str) else each for name, each in made.items()}


def click(app, key):
    return run(app.button(key=key).click())
