"""Works out the variables that a parsed .m file defines."""

import numpy as np
from numpy.typing import NDArray

from pricing.grid.readers.limits import MAX_COMPUTED_CELLS
from pricing.grid.readers.matlab import RESAVE, Refusal, arrays
from pricing.grid.readers.matlab.arrays import Subscript, Value, as_array, numbers, scalar
from pricing.grid.readers.matlab.parser import Access, Chain, Matrix, Name, Node, Statement, Step
from pricing.grid.readers.matlab.scanner import check_nesting
from pricing.grid.user_limits import FIELD

_PRINTERS = ("disp", "display", "fprintf", "warning")
_OBJECT_COST = 100  # a name or a field takes about as long to handle as this many numbers


class Interpreter:
    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        # The line of each row of a typed table, by its path, such as ("mpc", "bus").
        self.row_lines: dict[tuple[str, ...], list[int]] = {}
        self._extents: list[int] = []  # what "end" means in the subscripts being evaluated
        self._computed = 0

    def run(self, statements: list[Statement]) -> bool:
        """Run a block, and say whether it returned."""
        for statement in statements:
            try:
                with np.errstate(all="ignore"):
                    if self._execute(statement):
                        return True
            except Refusal as refusal:
                refusal.line = refusal.line or statement.line
                raise
        return False

    def _execute(self, statement: Statement) -> bool:
        match statement.kind, *statement.parts:
            case "if", *_:
                chosen = (body for test, body in statement.parts if self._holds(test))
                return self.run(next(chosen, []))
            case "clear" | "clearvars", *names:
                for name in list(self.variables) if names in ([], ["all"]) else names:
                    self.variables.pop(name, None)
            case "value", Name("define_constants") | Access(Name("define_constants")):
                for constants in arrays.INDEX_FUNCTIONS.values():
                    self.variables.update({k: self._copy(v) for k, v in constants.items()})
            case "value", Access(Name(name), [(_, arguments)]) if name in _PRINTERS:
                for argument in arguments:
                    self._evaluate(argument)
            case "value", value:
                self._evaluate(value)
            case "=", Matrix([(targets, _)], False), value:
                self._unpack(targets, value)
            case "=", target, value:
                self._assign(target, self._evaluate(value), value)
        return statement.kind == "return"

    def _holds(self, test: Node) -> bool:
        value = numbers(self._evaluate(test))
        if np.isnan(value).any():
            raise Refusal("this condition is NaN, neither true nor false. Correct it.")
        return bool(value.size and value.all())

    def _unpack(self, targets: list[Node], source: Node) -> None:
        match source:
            case Name(name) | Access(Name(name), [("(", [])]) if name in arrays.INDEX_FUNCTIONS:
                values: list[Value] = list(arrays.INDEX_FUNCTIONS[name].values())
            case Access(Name("size"), [("(", [_])]) if len(targets) == 2:
                values = list(numbers(self._evaluate(source)).reshape(-1, 1, 1))
            case _:
                values = [self._evaluate(source)]
        if len(targets) > len(values):
            raise Refusal(f"this asks for more results than are known here. {RESAVE}")
        for target, value in zip(targets, values, strict=False):
            self._assign(target, value, source)

    def _assign(self, target: Node, value: Value, source: Node) -> None:
        match target:
            case Name(name) | Access(Name(name)) if name not in ("end", ":"):
                steps = list(target.steps) if isinstance(target, Access) else []
            case _:
                raise Refusal("the left of '=' is not a variable. Correct the statement.")
        index = steps.pop() if steps and steps[-1][0] in "({" else None
        path = (name, *(parts[0] if kind == "." else "" for kind, parts in steps))
        value = self._copy(value)
        owner = self.variables
        for field in path[:-1]:
            inner = owner.setdefault(field, {})
            if not isinstance(inner, dict) or not all(path):
                raise Refusal(f"{field} is not a plain struct, so it has no fields. Correct this.")
            owner = inner
        if index:
            before = as_array(owner.get(path[-1], np.zeros((0, 0))))
            owner[path[-1]] = self._edited(before, index, value, source)
        else:
            owner[path[-1]] = value
            if isinstance(source, Matrix):
                self.row_lines[path] = [line for _, lines in source.rows for line in lines]

    def _edited(self, array: NDArray, index: Step, value: Value, source: Node) -> NDArray:
        bracket, subscripts = index[0], self._subscripts(array, index[1])
        if bracket == "(" and isinstance(source, Matrix) and not source.rows:
            edited = arrays.delete(array, subscripts)
        else:
            cells = _cell(value) if bracket == "{" else as_array(value)
            edited = arrays.assign(array, subscripts, cells)
        extents = array.shape if len(subscripts) == 2 else (array.size,)
        sizes = [n if s is None else s.size for s, n in zip(subscripts, extents, strict=True)]
        self._charge(int(np.prod(sizes)) + (0 if edited is array else edited.size))
        return edited

    def _copy(self, value: Value, depth: int = 0) -> Value:
        """Variables share no arrays, so that an indexed assignment can write in place."""
        check_nesting(depth)
        if isinstance(value, dict):
            self._charge(_OBJECT_COST * len(value))
            return {name: self._copy(inner, depth + 1) for name, inner in value.items()}
        if isinstance(value, str):
            return value
        self._charge(value.size)
        return value.copy()

    def _charge(self, cells: int) -> None:
        self._computed += cells
        if self._computed > MAX_COMPUTED_CELLS:
            raise Refusal(
                f"the file computes over the limit of {MAX_COMPUTED_CELLS:,} numbers. {RESAVE}"
            )

    def _evaluate(self, node: Node) -> Value:
        match node:
            case float():
                return np.array([[node]])
            case Name("end") if self._extents:
                return np.array([[float(self._extents[-1])]])
            case Name(name) if name in self.variables:
                return self.variables[name]
            case Name():
                return self._call(node, [])
            case Access(base, steps):
                return self._access(base, steps)
            case Chain(operators, operands):
                return self._charged(self._chain(operators, operands))
            case Matrix():
                return self._charged(self._matrix(node))
        return node

    def _charged(self, value: Value) -> Value:
        self._charge(value.size if isinstance(value, np.ndarray) else len(value))
        return value

    def _chain(self, operators: list[str], operands: list[Node]) -> Value:
        kind = operators[0]
        if kind in ("&&", "||"):
            return np.array([[(all if kind == "&&" else any)(map(self._holds, operands))]])
        if kind == ":":
            return arrays.number_range(*(scalar(self._evaluate(part)) for part in operands))
        value = self._evaluate(operands[0])
        for operator, operand in zip(operators, operands[1:], strict=True):
            value = arrays.combine(operator, self._charged(value), self._evaluate(operand))
        return value

    def _call(self, function: Name, arguments: list[Node]) -> Value:
        name = function.text
        is_ours = isinstance(case := self.variables.get("mpc"), dict) and FIELD in case
        if name in ("sparse", "speye") and not is_ours:
            raise Refusal(
                f"'{name}' builds user-defined constraints or costs (mpc.A, mpc.N), which are not "
                "supported. Remove them. A scenario can limit flows with interfaces."
            )
        if name not in arrays.FUNCTIONS:
            raise Refusal(
                f"'{name[:60]}' is neither a variable set above nor a function that is safe to "
                f"work out, and the file is never run. {RESAVE}",
                function.line,
            )
        values = [self._charged(self._evaluate(argument)) for argument in arguments]
        try:
            return self._charged(arrays.FUNCTIONS[name](*values))
        except TypeError:
            raise Refusal(f"{name} is not supported with these arguments. {RESAVE}") from None

    def _access(self, base: Node, steps: list[Step]) -> Value:
        if isinstance(base, Name) and base.text not in self.variables and steps[0][0] == "(":
            value, steps = self._call(base, steps[0][1]), steps[1:]
        else:
            value = self._evaluate(base)
        for kind, parts in steps:
            if kind == ".":
                if not isinstance(value, dict) or parts[0] not in value:
                    raise Refusal(f"the field '{parts[0][:60]}' is not set above. Set it first.")
                value = value[parts[0]]
            elif kind == "'":
                value = as_array(value).T
            else:
                picked = arrays.select(as_array(value), self._subscripts(as_array(value), parts))
                if kind == "{" and (picked.dtype != object or picked.size != 1):
                    raise Refusal("braces pick one cell of a cell array. Use parentheses.")
                value = self._charged(picked.item() if kind == "{" else picked)
        return value

    def _subscripts(self, array: NDArray, arguments: list[Node]) -> list[Subscript]:
        if len(arguments) not in (1, 2):
            raise Refusal("a table takes one or two subscripts. Correct them.")
        extents = array.shape if len(arguments) == 2 else (array.size,)
        subscripts: list[Subscript] = []
        for argument, extent in zip(arguments, extents, strict=True):
            self._extents.append(extent)
            is_all = isinstance(argument, Name) and argument.text == ":"
            subscripts.append(None if is_all else as_array(self._charged(self._evaluate(argument))))
            self._extents.pop()
        return subscripts

    def _matrix(self, node: Matrix) -> Value:
        rows = []
        for row, lines in node.rows:
            items = [self._evaluate(item) for item in row]
            if node.is_cell:
                items = [_cell(self._copy(item), spread=True) for item in items]
            elif texts := [item for item in items if isinstance(item, str)]:
                if len(texts) < len(items):
                    raise Refusal("this row mixes text and numbers. Remove the text.", lines[0])
                self._charge(sum(map(len, texts)))
                if len(node.rows) == 1:
                    return "".join(texts)
                items = [_cell("".join(texts))]
            parts = [as_array(item) for item in items]
            rows.append(
                parts[0] if len(parts) == 1 else as_array(self._charged(arrays.join(parts, 1)))
            )
        return arrays.join(rows, 0, [lines[0] for _, lines in node.rows])


def _cell(value: Value, spread: bool = False) -> NDArray:
    """A cell array of one. With `spread`, a run of names stands for its own cells."""
    is_cells = isinstance(value, np.ndarray) and value.dtype == object
    if isinstance(value, dict) or (is_cells and not spread):
        raise Refusal("a cell array may hold only text and numbers. Remove this statement.")
    return as_array(value) if is_cells else np.fromiter([value], object)[None]
