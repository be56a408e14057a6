"""The tree that a .m file is parsed into."""

from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import NDArray


class Refusal(Exception):
    """Why a file cannot be read. The statement being run supplies a missing line."""

    def __init__(self, reason: str, line: int | None = None) -> None:
        super().__init__(reason)
        self.line = line


@dataclass(slots=True)
class Literal:
    value: float | str | NDArray


@dataclass(slots=True)
class Name:
    """A variable or function. In a subscript, also "end" or a lone ":"."""

    text: str
    line: int


@dataclass(slots=True)
class Unary:
    operator: str
    operand: "Expression"


@dataclass(slots=True)
class Chain:
    """Operators of one precedence, applied from the left. Flat, so long sums need no recursion."""

    first: "Expression"
    rest: list[tuple[str, "Expression"]]


@dataclass(slots=True)
class Step:
    """A field, a subscript or a transpose, by `kind`: ".", "(", "{" or "'"."""

    kind: str
    field: str
    arguments: list["Expression"]


@dataclass(slots=True)
class Access:
    base: "Expression"
    steps: list[Step]


class Rows(NamedTuple):
    """One row of a table, or a run of plain rows held in a single Literal."""

    items: list["Expression"]
    lines: list[int]


@dataclass(slots=True)
class Matrix:
    rows: list[Rows]
    is_cell: bool


Expression = Literal | Name | Unary | Chain | Access | Matrix


@dataclass(slots=True)
class Assignment:
    line: int
    target: Expression | None  # None for a bare expression
    value: Expression


@dataclass(slots=True)
class Command:
    """A word such as "return" or "clear", and the words after it."""

    line: int
    words: list[str]


@dataclass(slots=True)
class Conditional:
    line: int
    branches: list[tuple[Expression, list["Statement"]]]


Statement = Assignment | Command | Conditional


class Program(NamedTuple):
    outputs: list[str]  # of the function line; empty for a script
    body: list[Statement]
