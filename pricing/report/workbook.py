"""A report as an Excel workbook: a summary, then a sheet a table. No text becomes a formula."""

import io
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from pricing.report.parts import Chart, Report, Section, Table
from pricing.views import theme

_LONGEST_NAME, _LONGEST_URL = 31, 2_079  # Excel's limits
_LABEL_WIDTH, _TEXT_WIDTH, _WIDEST_COLUMN = 30, 110, 70  # characters
_LINE = 15  # points
_CHART_SIZE = {"width": 770, "height": 400}
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_CHART_ROWS = 21
_CLIPPED = "The chart's axis leaves out the most extreme values. The table has them."
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "heading": {"bold": True, "font_size": 13, "bottom": 1},
    "header": {"bold": True, "text_wrap": True, "bg_color": "#E8EAEE"},
    "number header": {"bold": True, "text_wrap": True, "bg_color": "#E8EAEE", "align": "right"},
    "label": {"bold": True, "text_wrap": True, "valign": "top"},
    "text": {"text_wrap": True, "valign": "top"},
    "caveat": {"text_wrap": True, "valign": "top", "bg_color": "#FFF6DF"},
    "note": {"font_color": "#555B66"},
    "link": {"font_color": "#0063A0", "underline": 1, "valign": "top"},
    "time": {"num_format": "yyyy-mm-dd hh:mm"},
}


def to_workbook(report: Report) -> bytes:
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        _Writer(book).write(report)
    return content.getvalue()


class _Writer:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book = book
        self._styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        self._summary, self._row = self._sheet("Summary"), 0

    def write(self, report: Report) -> None:
        self._summary.hide_gridlines(2)
        self._summary.set_column(0, 0, _LABEL_WIDTH)
        self._summary.set_column(1, 1, _TEXT_WIDTH)
        self._text(self._summary, 0, 0, report.title, "title")
        self._text(self._summary, 1, 0, report.subtitle, "note")
        self._summary.set_row(0, 2 * _LINE)
        self._row = 3
        self._lines("About", [report.introduction])
        self._pairs(report.figures)
        self._heading("Findings")
        for section in report.sections:
            self._lines(section.title, [section.finding])
            self._lines("", section.caveats, "caveat")
        self._heading("The scenario")
        self._lines("Notes", report.remarks.splitlines())
        self._lines("Changes", report.changes)
        self._lines("", report.caveats, "caveat")
        self._lines("Model", report.models)
        if len(url := report.link.url) <= _LONGEST_URL:
            self._summary.write_url(self._row, 1, url)  # the text below keeps this link
        self._lines("Link", [url, report.link.explanation])
        for section in report.sections:
            self._section(section)
        self._heading("What the model leaves out")
        self._lines("", report.notes)
        self._heading("Terms")
        self._pairs(report.terms)
        self._heading("The case")
        self._pairs({**dict(report.case), "Credit": report.credit})

    def _section(self, section: Section) -> None:
        self._heading(section.title)
        self._lines("", [section.words or section.finding])
        self._pairs(section.figures)
        self._lines("", section.caveats, "caveat")
        for exhibit in section.exhibits:
            table = exhibit.lines if isinstance(exhibit, Chart) else exhibit
            if table is None or table.frame.empty:
                continue
            notes = [*section.caveats, *table.notes]
            sheet = self._table(table)
            target = f"internal:'{sheet.name}'!A1"
            self._summary.write_url(self._row, 1, target, self._styles["link"], sheet.name)
            self._text(self._summary, self._row, 0, "Sheet", "label")
            self._row += 1
            row, beside = 1, len(table.frame.columns) + 1
            if isinstance(exhibit, Chart):
                notes += [_CLIPPED] * bool(exhibit.clipped)
                for where, *corner in ((sheet, row, beside), (self._summary, self._row, 1)):
                    where.insert_chart(*corner, self._chart(exhibit, table.frame, sheet.name))
                row, self._row = row + _CHART_ROWS, self._row + _CHART_ROWS
            if text := _encodable("\n".join(filter(None, notes))):
                size = {"width": _CHART_SIZE["width"], "height": 40 + 40 * len(notes)}
                sheet.insert_textbox(row, beside, text, size)

    def _heading(self, title: str) -> None:
        self._text(self._summary, self._row + 1, 0, title, "heading")
        self._summary.write_blank(self._row + 1, 1, None, self._styles["heading"])
        self._row += 2

    def _pairs(self, by_label: Mapping[str, str]) -> None:
        for label, value in by_label.items():
            self._lines(label, [value])

    def _lines(self, label: str, lines: Iterable[str], style: str = "text") -> None:
        for line in filter(None, lines):
            self._text(self._summary, self._row, 0, label, "label")
            self._text(self._summary, self._row, 1, line, style)
            rows = math.ceil(max(len(line) / _TEXT_WIDTH, len(label) / _LABEL_WIDTH))
            self._summary.set_row(self._row, _LINE * min(rows, 25))
            self._row, label = self._row + 1, ""

    def _sheet(self, title: str) -> Any:
        stem = " ".join(re.sub(r"[^\w ,.()-]", " ", title).split())[:_LONGEST_NAME].strip()
        taken, name, count = {name.lower() for name in self._book.sheetnames}, stem, 1
        while name.lower() in taken:
            count += 1
            name = f"{stem[: _LONGEST_NAME - 3]} {count}"
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _table(self, table: Table) -> Any:
        """The table starts at A1, so that programs can read it. Its notes stand beside it."""
        sheet, frame = self._sheet(table.title), table.frame
        number = self._book.add_format({"num_format": f"#,##0.{'0' * table.decimals}".rstrip(".")})
        for column, (header, values) in enumerate(frame.items()):
            is_text = values.dtype.kind not in "biuf"
            self._text(sheet, 0, column, str(header), "header" if is_text else "number header")
            widest = values.astype(str).str.len().fillna(0).max() + 2 if is_text else 0
            sheet.set_column(column, column, min(max(widest, 15), _WIDEST_COLUMN))
            for row, value in enumerate(values.tolist(), start=1):
                match value:
                    case _ if pd.isna(value):
                        pass
                    case bool():
                        sheet.write_boolean(row, column, value)
                    case int():
                        sheet.write_number(row, column, value)
                    case float() if math.isfinite(value):
                        sheet.write_number(row, column, round(value, 9) + 0.0, number)
                    case float():
                        self._text(sheet, row, column, "unlimited")
                    case pd.Timestamp():
                        sheet.write_datetime(
                            row, column, value.tz_localize(None), self._styles["time"]
                        )
                    case _:
                        self._text(sheet, row, column, str(value))
        sheet.set_row(0, 3 * _LINE)
        sheet.freeze_panes(1, 0)
        return sheet

    def _chart(self, shown: Chart, frame: pd.DataFrame, sheet: str) -> Any:
        chart = self._book.add_chart({"type": "scatter", "subtype": "straight"})
        for column in range(1, len(frame.columns)):
            series = {
                "name": [sheet, 0, column],
                "categories": [sheet, 1, 0, len(frame), 0],
                "values": [sheet, 1, column, len(frame), column],
                "line": {"color": theme.colour(column - 1), "width": 1.5},
            }
            chart.add_series(series)
        x, y = frame.iloc[:, 0], shown.figure.layout.yaxis
        across: dict[str, Any] = {
            "name": [sheet, 0, 0],
            "label_position": "low",
            "num_format": "General",
        }
        if x.dtype.kind == "M":
            days = (x.dt.tz_localize(None) - _EXCEL_EPOCH) / pd.Timedelta(days=1)
            across |= {"num_format": "yyyy-mm-dd", "min": days.min(), "max": days.max()}
            across["major_unit"] = math.ceil((days.max() - days.min()) / 8) or 1
        low = high = None
        if y.range:  # Excel starts its ticks at the minimum, so that must be round
            step = 10 ** math.floor(math.log10(y.range[1] - y.range[0]))
            low, high = step * math.floor(y.range[0] / step), step * math.ceil(y.range[1] / step)
        grid = {"visible": True, "line": {"color": "#E6E8EB"}}
        up = {"name": y.title.text.replace(", daily mean", ""), "major_gridlines": grid}
        chart.set_x_axis(across)
        chart.set_y_axis(up | {"min": low, "max": high, "num_format": "General"})
        chart.set_title({"name": shown.title, "name_font": {"size": 13}})
        chart.set_legend({"position": "bottom"})
        chart.set_size(_CHART_SIZE)
        return chart

    def _text(self, sheet: Any, row: int, column: int, text: str, style: str = "") -> None:
        text, styles = _encodable(text), [self._styles[style]] if style else []
        if text.startswith("<r>"):  # XlsxWriter would take it for XML of its own
            sheet.write_rich_string(row, column, *text[:2], text[2:], *styles)
        elif text:
            sheet.write_string(row, column, text, *styles)


def _encodable(text: str) -> str:
    """A file's name may hold bytes that are no text."""
    return text.encode(errors="replace").decode()
