"""The forms that a report is written in, by file suffix."""

from collections.abc import Callable

from pricing.report.parts import Report
from pricing.report.web_page import to_html
from pricing.report.workbook import to_workbook

WRITERS: dict[str, Callable[[Report], bytes]] = {".html": to_html, ".xlsx": to_workbook}
