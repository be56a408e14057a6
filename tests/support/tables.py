"""Small tables as uploads, and made-up loads to put in them."""

import io

import numpy as np
import openpyxl


def upload(*lines, encoding="utf-8", end="\n"):
    """Each line is a string, a list of cells, or a generator of either."""
    flat = []
    for line in lines:
        flat += [line] if isinstance(line, str | list) else list(line)
    texts = [line if isinstance(line, str) else ",".join(map(str, line)) for line in flat]
    return "table.csv", "".join(text + end for text in texts).encode(encoding)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return "table.xlsx", saved.getvalue()


def made_up_loads(hours, zones=3):
    """Independent loads between 200 and 700 MW, to one decimal."""
    return np.random.default_rng(hours).uniform(200, 700, (hours, zones)).round(1)
