"""From the text of a .m file to tokens. A run of plain table rows is one token, for speed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.grid.readers.limits import MAX_ARRAY_CELLS, MAX_LINES, MAX_NESTING, MAX_TOKENS
from pricing.grid.readers.matlab import Refusal

_DIGITS = r"(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
_TEXT = r"'(?:[^'\n]++|'')*+'"
_COMMENT = r"[%#][^\n]*+"
_BLANK = re.compile(rf"(?:[ \t]++|\.\.\.[^\n]*+(?:\n|\Z)(?:[ \t]*+{_COMMENT}\n)*+|{_COMMENT})*+")
_TOKEN = re.compile(
    rf"(?P<number>{_DIGITS})(?!\w)|(?P<name>[A-Za-z][A-Za-z0-9_]*+)"
    rf"""|(?P<text>{_TEXT}|"(?:[^"\\\n]++|"")*+")"""
    r"|\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^()\[\]{},;:=<>&|~.\n]"
)
_STARTS_VALUE = re.compile(r"""[\w(\[{'"]|\.[0-9]|~(?!=)|[-+](?![ \t]|\.\.\.)""")
_ENDS_VALUE = {"number", "name", "text", ")", "]", "}", "'"}
CLOSERS = {"(": ")", "[": "]", "{": "}"}

_PLAIN = rf"[-+]?+(?:{_DIGITS}|[Ii]nf|NaN|nan)"
_NUMBER_ROW = rf"{_PLAIN}(?:(?:[ \t]++(?:,[ \t]*+)?+|,[ \t]*+){_PLAIN}){{0,2000}}+[ \t]*+,?+"
_RUNS = {
    bracket: re.compile(rf"(?:[ \t\n;]++|{_COMMENT}|{row}[ \t]*+(?=[;\n%#\]}}])){{1,20000}}+")
    for bracket, row in (("[", _NUMBER_ROW), ("{", _TEXT))
}
_BLOCK_MARK = re.compile(r"\n[^\S\n]*+[%#]([{}])[ \t]*+(?=\n)")


class Token(NamedTuple):
    kind: str  # "number", "name", "text", "rows", "end of file", or the symbol itself
    text: str
    line: int
    rows: tuple[np.ndarray, list[int]] | None = None  # their values, and the line of each


def scan(text: str) -> Iterator[Token]:
    """The tokens of a text whose lines end in a line feed alone."""
    if text.count("\n") > MAX_LINES:
        raise Refusal(f"the file has more than the limit of {MAX_LINES:,} lines. Reduce the grid.")
    return _Scanner(_without_block_comments(text)).tokens()


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text, self.previous, self.line = text, "\n", 1
        self.position = self.cells = 0
        # Each open bracket, its line, and whether spaces and line ends separate items in it.
        self.open: list[tuple[str, int, bool]] = []

    def tokens(self) -> Iterator[Token]:
        for count, token in enumerate(self.uncounted()):
            if count > MAX_TOKENS:
                raise Refusal(
                    f"the file passes the limit of {MAX_TOKENS:,} words and symbols outside plain "
                    "tables. Save it again with MATPOWER's savecase.",
                    token.line,
                )
            self.previous = token.kind
            yield token

    def uncounted(self) -> Iterator[Token]:
        while True:
            in_table = self.open and self.open[-1][2]
            if in_table and self.previous in ("[", "{", ";", "\n", "rows"):
                yield from self.plain_rows(self.open[-1][0])
            spaced = self.take(_BLANK) and in_table and self.previous in _ENDS_VALUE
            if self.position == len(self.text):
                break
            if spaced and _STARTS_VALUE.match(self.text, self.position):  # [1 -2], not [1 - 2]
                yield Token(",", " ", self.line)
            token = self.token()
            if in_table and token.kind == "=":
                raise self.unclosed(f" before the assignment on line {self.line}. Add")
            yield token
        if self.open:
            raise self.unclosed(": the file may be truncated. Get the whole file, or add")
        yield Token("end of file", "", self.line)

    def unclosed(self, why: str) -> Refusal:
        symbol, line, _ = self.open[-1]
        return Refusal(f"the '{symbol}' here is never closed{why} its '{CLOSERS[symbol]}'.", line)

    def take(self, pattern: re.Pattern[str]) -> str:
        match = pattern.match(self.text, self.position)
        taken = match[0] if match else ""
        self.position += len(taken)
        self.line += taken.count("\n")
        return taken

    def token(self) -> Token:
        after_value = self.previous in _ENDS_VALUE
        if after_value and self.text[self.position] == "'":
            self.position += 1
            return Token("'", "'", self.line)
        match = _TOKEN.match(self.text, self.position)
        if not match:
            word = self.text[self.position : self.position + 30].split("\n")[0].split("\t")[0]
            remedy = "Close the quote." if word[0] in "'\"" else "Correct it or remove it."
            raise Refusal(f"cannot read {word!r}. {remedy}", self.line)
        self.position = match.end()
        kind = match.lastgroup or {".'": "'", "!=": "~="}.get(match[0], match[0])
        token = Token(kind, match[0], self.line)
        if kind == "\n":
            self.line += 1
        elif kind in CLOSERS:
            is_table = kind == "[" or (kind == "{" and not after_value)
            self.open.append((kind, self.line, is_table))
            check_nesting(len(self.open), self.line)
        elif self.open and kind == CLOSERS[self.open[-1][0]]:
            self.open.pop()
        return token

    def plain_rows(self, bracket: str) -> Iterator[Token]:
        while run := self.take(_RUNS[bracket]):
            line = self.line - run.count("\n")
            for values, lines in _numbers(run, line) if bracket == "[" else _names(run, line):
                self.cells += values.size
                if self.cells > 2 * MAX_ARRAY_CELLS:
                    raise Refusal("the tables pass the limit on their size. Reduce the grid.", line)
                yield Token("rows", "", lines[0], (values, lines))


def check_nesting(depth: int, line: int | None = None) -> None:
    if depth > MAX_NESTING:
        raise Refusal(f"this is nested past the limit of {MAX_NESTING} levels. Simplify it.", line)


def unquote(text: str) -> str:
    return text[1:-1].replace(text[0] * 2, text[0])


def _numbers(run: str, first_line: int) -> Iterator[tuple[np.ndarray, list[int]]]:
    rows, lines = [], []
    for line, text in enumerate(re.sub(_COMMENT, "", run).split("\n"), first_line):
        for row in text.split(";"):
            if row and not row.isspace():
                rows.append(_without_commas(row, line) if "," in row else row)
                lines.append(line)
    if not rows:
        return
    try:
        yield np.loadtxt(rows, ndmin=2), lines
    except ValueError:
        # The rows differ in length. Whoever joins them says which one is odd.
        for row, line in zip(rows, lines, strict=True):
            yield np.array([row.split()], dtype=float), [line]


def _without_commas(row: str, line: int) -> str:
    words = row.split()
    decimal = [word for word in words if re.fullmatch(r"[-+]?\d+,\d[-+\d.eE]*", word)]
    if decimal and len(words) > 4 and row.count(",") == len(decimal):
        raise Refusal(
            f"{decimal[0]} would be read as two numbers. Write decimals with a point, and "
            "thousands without a comma.",
            line,
        )
    return row.replace(",", " ")


def _names(run: str, first_line: int) -> Iterator[tuple[np.ndarray, list[int]]]:
    found = re.findall(f"({_TEXT})|{_COMMENT}", run)
    names = [unquote(text) for text in found if text]
    if names:
        yield np.array(names, dtype=object)[:, None], [first_line] * len(names)


def _without_block_comments(text: str) -> str:
    """The text with each %{ ... %} block, which may hold others, reduced to its line ends."""
    outside, *rest = _BLOCK_MARK.split(f"\n{text}\n")
    pieces, depth, opened = [outside], 0, 0
    for mark, piece in zip(rest[::2], rest[1::2], strict=True):
        opened = opened if depth else len(pieces)
        depth = depth + 1 if mark == "{" else max(depth - 1, 0)
        pieces.append("\n%" + ("\n%" * piece.count("\n") if depth else piece))
    if depth:
        line = "".join(pieces[:opened]).count("\n") + 1
        raise Refusal("this block comment is never closed. Add a line with only %}.", line)
    return "".join(pieces)[1:]
