"""Reading a report back, as a browser or a spreadsheet would."""

import io
import json
from html.parser import HTMLParser

import pandas as pd


class WebPage(HTMLParser):
    """`tables` and `charts` go by the heading above them. `text` leaves out scripts and styles."""

    def __init__(self, content):
        super().__init__()
        self.tags, self.charts, self._rows, self._texts, self._heading = [], {}, {}, [], ""
        self.feed(content.decode())
        self.text = " ".join(" ".join(self._texts).split())
        self.first_screen = self.text.partition("Open this scenario in LMP Atlas")[0]
        self.tables = {
            name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in self._rows.items()
        }
        self.link = next(a["href"] for tag, a in self.tags if tag == "a" and "rel" in a)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._open = tag
        if tag == "tr":
            self._rows.setdefault(self._heading, []).append([])
        elif tag in ("th", "td"):
            self._rows[self._heading][-1].append("")

    def handle_endtag(self, _tag):
        self._open = None

    def handle_data(self, data):
        tag = getattr(self, "_open", None)
        if tag == "script" and self.tags[-1][1].get("type") == "application/json":
            self.charts[self._heading] = json.loads(data)
        elif tag not in ("script", "style"):
            self._texts.append(data)
        if tag == "h3":
            self._heading = data
        elif tag in ("th", "td"):
            self._rows[self._heading][-1][-1] += data


def sheets(content):
    """Each sheet of a workbook as a table, and all the words of its summary."""
    tables = pd.read_excel(io.BytesIO(content), sheet_name=None, engine="calamine")
    summary = tables.pop("Summary")
    return tables, " ".join([summary.columns[0], *summary.stack().dropna().astype(str)])
