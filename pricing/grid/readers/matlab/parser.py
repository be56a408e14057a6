"""From tokens to statements, by recursive descent with MATLAB's precedence."""

from collections.abc import Iterator
from contextlib import contextmanager

from pricing.grid.readers.matlab.scanner import Token, check_nesting, scan, unquote
from pricing.grid.readers.matlab.syntax import (
    Access,
    Assignment,
    Chain,
    Command,
    Conditional,
    Expression,
    Literal,
    Matrix,
    Name,
    Program,
    Refusal,
    Rows,
    Statement,
    Step,
    Unary,
)

RESAVE = "Write the resulting numbers into the tables, for example with MATPOWER's savecase."

_LEVELS = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./", "^ .^")
_PRECEDENCE = {symbol: level for level, group in enumerate(_LEVELS) for symbol in group.split()}
_POWER = _PRECEDENCE["^"]
_SEPARATORS = (";", ",", "\n")
_BLOCK_ENDS = {"end", "endif", "endfunction", "else", "elseif", "function"}
_LOOPS = {"for", "parfor", "while", "do"}
_OTHER_KEYWORDS = {"switch", "try", "global", "persistent", "break", "continue", "classdef"}
# These only print, so what follows them need not be understood.
_HARMLESS = {"clc", "close", "format", "warning"}


def parse(text: str) -> Program:
    return _Parser(scan(text)).program()


class _Parser:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self.tokens = tokens
        self.next = next(tokens)
        self.depth = 0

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

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        check_nesting(self.depth, self.next.line)
        yield
        self.depth -= 1

    def program(self) -> Program:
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
        return Program(outputs, body)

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
            if self.next.kind != "end of file":
                self.expect(*_SEPARATORS)
            self.skip_separators()
        return statements

    def statement(self) -> Statement:
        line, word = self.next.line, self.next.text
        if self.at_word(*_LOOPS, *_OTHER_KEYWORDS):
            what = "loop" if word in _LOOPS else "statement"
            raise Refusal(
                f"a '{word}' {what} could change the data, and is not run. {RESAVE}", line
            )
        if self.at_word("if"):
            return self.conditional()
        if self.at_word("return", "clear", "clearvars"):
            words = []
            while self.next.kind == "name":
                words.append(self.take().text)
            return Command(line, words)
        value = self.expression()
        if self.accept("="):
            return Assignment(line, value, self.expression())
        if word in _HARMLESS and isinstance(value, Name):
            while self.accept("name"):
                pass
            return Command(line, [word])
        if isinstance(value, Name) and self.next.kind in ("name", "text"):
            raise Refusal(f"the command '{word[:60]}' is not run. {RESAVE}", line)
        return Assignment(line, None, value)

    def conditional(self) -> Conditional:
        line = self.next.line
        branches: list[tuple[Expression, list[Statement]]] = []
        with self.nested():
            while not branches or self.at_word("elseif"):
                self.take()
                branches.append((self.expression(), self.block()))
            if self.at_word("else"):
                self.take()
                branches.append((Literal(1.0), self.block()))
        if not self.at_word("end", "endif"):
            raise Refusal("this 'if' is never closed. Add its 'end'.", line)
        self.take()
        return Conditional(line, branches)

    def expression(self, weakest: int = 0) -> Expression:
        with self.nested():
            value = self.signed(weakest) if self.next.kind in ("+", "-", "~") else self.access()
            while (level := _PRECEDENCE.get(self.next.kind, -1)) >= weakest:
                rest = []
                while _PRECEDENCE.get(self.next.kind) == level:
                    rest.append((self.take().kind, self.expression(level + 1)))
                value = Chain(value, rest)
        return value

    def signed(self, weakest: int) -> Expression:
        sign = self.take()
        if sign.kind == "~" and self.next.kind in (",", "]"):
            return Name("~", sign.line)  # skips an output, as in [~, n] = size(x)
        # A sign binds less tightly than a power: -2^2 is -4, and 2^-1^2 is (2^-1)^2.
        return Unary(sign.kind, self.expression(max(weakest, _POWER)))

    def access(self) -> Expression:
        base, steps = self.primary(), []
        while self.next.kind in (".", "(", "{", "'"):
            kind = self.take().kind
            field = self.expect("name").text if kind == "." else ""
            arguments = self.arguments(")" if kind == "(" else "}") if kind in "({" else []
            steps.append(Step(kind, field, arguments))
            check_nesting(len(steps), self.next.line)
        return Access(base, steps) if steps else base

    def arguments(self, closer: str) -> list[Expression]:
        arguments: list[Expression] = []
        while not self.accept(closer):
            if arguments:
                self.expect(",")
            is_all = self.next.kind == ":"
            arguments.append(Name(":", self.take().line) if is_all else self.expression())
        return arguments

    def primary(self) -> Expression:
        token = self.expect("number", "text", "name", "(", "[", "{")
        if token.kind == "number":
            return Literal(float(token.text))
        if token.kind == "text":
            return Literal(unquote(token.text))
        if token.kind == "name":
            return Name(token.text, token.line)
        if token.kind == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        return self.matrix("]" if token.kind == "[" else "}")

    def matrix(self, closer: str) -> Matrix:
        rows = []
        while not self.accept(closer):
            if self.next.rows:
                rows.append(self.next.rows)
                self.take()
            elif not self.accept(";", "\n"):
                rows.append(self.row(closer))
        return Matrix(rows, is_cell=closer == "}")

    def row(self, closer: str) -> Rows:
        line, items = self.next.line, list[Expression]()
        while self.next.kind not in (";", "\n", closer):
            items.append(self.expression())
            if self.next.kind not in (";", "\n", closer):
                self.expect(",")
        return Rows(items, [line])
