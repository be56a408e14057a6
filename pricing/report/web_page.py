"""A report as one HTML file, which holds its own scripts and may fetch nothing."""

import base64
import hashlib
import math
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import plotly.io
from plotly.offline import get_plotlyjs

from pricing.report.parts import Chart, Report, Table

_MOST_ROWS = 500
_FOLDER = Path(__file__).parent


def to_html(report: Report) -> bytes:
    scripts = [get_plotlyjs(), (_FOLDER / "web_page.js").read_text(encoding="utf-8")]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"spec": _spec, "rows": _rows, "is_numeric": _is_numeric}
    environment.tests["chart"] = lambda exhibit: isinstance(exhibit, Chart)
    page = environment.get_template("web_page.html").render(
        report=report,
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts],
        most_rows=_MOST_ROWS,
    )
    return page.encode(errors="replace")


def _spec(chart: Chart) -> str:
    """Plotly's JSON escapes < and /, so no text in it can end its script element."""
    spec = chart.figure.to_dict()
    spec["layout"].pop("template", None)  # the page's script sets the style
    return plotly.io.to_json(spec, validate=False)


def _is_numeric(table: Table) -> list[bool]:
    return [dtype.kind in "iuf" for dtype in table.frame.dtypes]


def _rows(table: Table) -> list[list[str]]:
    rows = table.frame.head(_MOST_ROWS).itertuples(index=False, name=None)
    return [[_cell(value, table.decimals) for value in row] for row in rows]


def _cell(value: Any, decimals: int) -> str:
    match value:
        case _ if pd.isna(value):
            return "–"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:z,.{decimals}f}" if math.isfinite(value) else "unlimited"
        case pd.Timestamp():
            return f"{value:%Y-%m-%d %H:%M}"
    return str(value)
