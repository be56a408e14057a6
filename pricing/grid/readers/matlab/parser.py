"""From tokens to statements, by recursive descent with MATLAB's precedence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing.grid.readers.matlab import RESAVE, Refusal
from pricing.grid.readers.matlab.scanner import CLOSERS, Token, check_nesting, scan, unquote

_LEVELS = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./", "^ .^")
_PRECEDENCE = {symbol: level for level, group in enumerate(_LEVELS) for symbol in group.split()}
_SIGNS = {"+": (1.0, ".*"), "-": (-1.0, ".*"), "~": (0.0, "==")}  # -x is -1 .* x
_SEPARATORS = (";", ",", "\n")
_BLOCK_ENDS = {"end", "endif", "endfunction", "else", "elseif", "function"}
_LOOPS = {"for", "parfor", "while", "do"}
_OTHER_KEYWORDS = {"switch", "try", "global", "persistent", "break", "continue", "classdef"}
# Words that may be followed by others. All but the first three only print.
_COMMANDS = {"return", "clear", "clearvars", "clc", "close", "format", "warning"}


class Name(NamedTuple):
    text: str  # a variable or function; in a subscript, also "end" or a lone ":"
    line: int


class Chain(NamedTuple):
    """Operators of one precedence, applied from the left. Flat, so long sums need no recursion."""

    operators: list[str]
    operands: list["Node"]


class Access(NamedTuple):
    base: "Node"
    steps: list["Step"]


class Matrix(NamedTuple):
    rows: list[tuple[list["Node"], list[int]]]  # items and lines; a run of plain rows is one item
    is_cell: bool


class Statement(NamedTuple):
    """By `kind`: "=" (target, value), "if" (tests with blocks), "value", or a command (words)."""

    kind: str
    line: int
    parts: list


Node = float | str | np.ndarray | Name | Chain | Access | Matrix
Step = tuple[str, list]  # "." and a field, "(" or "{" and subscripts, or "'" for a transpose


def parse(text: str) -> tuple[list[str], list[Statement]]:
    """The outputs on the function line (none for a script), and the statements."""
    return _Parser(scan(text)).program()


class _Parser:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self.tokens, self.next, self.depth = tokens, next(tokens), 0

    def take(self) -> Token:
        taken, self.next = self.next, next(self.tokens, self.next)
        return taken

    def accept(self, *kinds: str) -> bool:
        return self.next.kind in kinds and bool(self.take())

    def expect(self, *kinds: str) -> Token:
        if self.next.kind not in kinds:
            raise self.unexpected()
        return self.take()

    def at_word(self, *words: str) -> bool:
        return self.next.kind == "name" and self.next.text in words

    def unexpected(self) -> Refusal:
        kind, text, line, _ = self.next
        what = {"\n": "end of line", "end of file": kind, "rows": "row"}.get(kind, repr(text[:30]))
        return Refusal(f"unexpected {what}. Correct the statement, or remove it.", line)

    def skip_separators(self) -> None:
        while self.accept(*_SEPARATORS):
            pass

    def program(self) -> tuple[list[str], list[Statement]]:
        self.skip_separators()
        is_function = self.at_word("function")
        outputs = self.header() if is_function else []
        body = self.block()
        if is_function and self.at_word("end", "endfunction"):
            self.take()
            self.skip_separators()
        if self.at_word("function"):
            raise Refusal("a second function starts here. Keep one case a file.", self.next.line)
        self.expect("end of file")
        return outputs, body

    def header(self) -> list[str]:
        """The outputs on the function line. Its name need not be valid: files get renamed."""
        self.take()
        words = []
        while self.next.kind not in ("=", "\n", ";", "end of file"):
            words.append(self.take())
        if not self.accept("="):
            return []
        while self.next.kind not in (*_SEPARATORS, "(", "end of file"):
            self.take()
        if self.accept("("):
            while not self.accept(")"):
                self.expect("name", ",")
        return [word.text for word in words if word.kind == "name"]

    def block(self) -> list[Statement]:
        statements = []
        self.skip_separators()
        while self.next.kind != "end of file" and not self.at_word(*_BLOCK_ENDS):
            statements.append(self.statement())
            self.expect(*_SEPARATORS, "end of file")
            self.skip_separators()
        return statements

    def statement(self) -> Statement:
        line, word = self.next.line, self.next.text
        if self.at_word(*_LOOPS, *_OTHER_KEYWORDS):
            what = "loop" if word in _LOOPS else "statement"
            raise Refusal(f"a '{word}' {what} could change data, and is not run. {RESAVE}", line)
        if self.at_word("if"):
            return self.conditional()
        value = self.expression()
        if self.accept("="):
            return Statement("=", line, [value, self.expression()])
        if isinstance(value, Name) and word in _COMMANDS:
            words = []
            while self.next.kind == "name":
                words.append(self.take().text)
            return Statement(word, line, words)
        if isinstance(value, Name) and self.next.kind in ("name", "text"):
            raise Refusal(f"the command '{word[:60]}' is not run. {RESAVE}", line)
        return Statement("value", line, [value])

    def conditional(self) -> Statement:
        line, branches, word = self.next.line, [], ""
        self.depth += 1
        while not word or (word != "else" and self.at_word("elseif", "else")):
            word = self.take().text
            branches.append((1.0 if word == "else" else self.expression(), self.block()))
        self.depth -= 1
        if not self.at_word("end", "endif"):
            raise Refusal("this 'if' is never closed. Add its 'end'.", line)
        self.take()
        return Statement("if", line, branches)

    def expression(self, weakest: int = 0) -> Node:
        self.depth += 1
        check_nesting(self.depth, self.next.line)
        value = self.signed(weakest) if self.next.kind in _SIGNS else self.access()
        while (level := _PRECEDENCE.get(self.next.kind, -1)) >= weakest:
            value = Chain([], [value])
            while _PRECEDENCE.get(self.next.kind) == level:
                value.operators.append(self.take().kind)
                value.operands.append(self.expression(level + 1))
        self.depth -= 1
        return value

    def signed(self, weakest: int) -> Node:
        sign = self.take()
        if sign.kind == "~" and self.next.kind in (",", "]"):
            return Name("~", sign.line)  # skips an output, as in [~, n] = size(x)
        # A sign binds less tightly than a power: -2^2 is -4, and 2^-1^2 is (2^-1)^2.
        number, operator = _SIGNS[sign.kind]
        return Chain([operator], [number, self.expression(max(weakest, _PRECEDENCE["^"]))])

    def access(self) -> Node:
        base, steps = self.primary(), []
        while self.next.kind in (".", "(", "{", "'"):
            kind = self.take().kind
            steps.append((kind, [self.expect("name").text] if kind == "." else self.listed(kind)))
            check_nesting(len(steps), self.next.line)
        return Access(base, steps) if steps else base

    def listed(self, bracket: str) -> list:
        arguments: list[Node] = []
        while bracket in CLOSERS and not self.accept(CLOSERS[bracket]):
            if arguments:
                self.expect(",")
            is_all = self.next.kind == ":"
            arguments.append(Name(":", self.take().line) if is_all else self.expression())
        return arguments

    def primary(self) -> Node:
        kind, text, line, _ = self.expect("number", "text", "name", *CLOSERS)
        if kind == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        if kind in CLOSERS:
            return Matrix(list(self.rows(CLOSERS[kind])), is_cell=kind == "{")
        if kind == "name":
            return Name(text, line)
        return float(text) if kind == "number" else unquote(text)

    def rows(self, closer: str) -> Iterator[tuple[list[Node], list[int]]]:
        while not self.accept(closer):
            if plain := self.next.rows:
                self.take()
                yield [plain[0]], plain[1]
            elif not self.accept(";", "\n"):
                line, items = self.next.line, [self.expression()]
                while self.accept(",") and self.next.kind not in (";", "\n", closer):
                    items.append(self.expression())
                if self.next.kind not in (";", "\n", closer):
                    raise self.unexpected()
                yield items, [line]
