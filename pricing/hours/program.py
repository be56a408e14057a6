"""A linear program in HiGHS that grows by rows and columns, and its mixed-integer form."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pricing.errors import SolverError
from pricing.grid.arrays import Floats, Ints
from pricing.tolerances import EPSILON, RELATIVE

Tick = Callable[[], None]  # called now and then; whatever it raises cancels
Entries = tuple[Any, Any, Any]  # rows, columns and values, which broadcast together

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible
_TICK_EVERY = 0.2  # seconds


class Answer(NamedTuple):
    z: Floats
    cost: float


class Search(NamedTuple):
    """What branch and bound found."""

    best: Answer | None
    bound: float  # no answer costs less; infinite if there is none


class Program:
    """Minimise `offset + cost · z`. The linear program keeps its basis from solve to solve."""

    def __init__(self, tick: Tick, is_exact: bool = False) -> None:
        """`is_exact` tightens HiGHS's tolerances until its answers can pass the KKT check."""
        self._tick, self._highs, self.offset = tick, _quiet_highs(), 0.0
        self.lower, self.upper, self.cost = np.zeros((3, 0))
        self._bounds, self._entries = list[Floats](), list[list[Any]]()  # of rows not yet sent
        if is_exact:
            self._highs.setOptionValue("primal_feasibility_tolerance", RELATIVE)
            self._highs.setOptionValue("dual_feasibility_tolerance", RELATIVE)
            self._highs.setOptionValue("small_matrix_value", EPSILON)

    def __len__(self) -> int:
        return len(self.cost)

    def add_columns(self, lower: Any, upper: Any, cost: Any = 0.0) -> Ints:
        """Their numbers, in the shape to which the three broadcast."""
        first, (lower, upper, cost) = len(self), np.broadcast_arrays(lower, upper, cost)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        self.cost = np.append(self.cost, cost)
        return np.arange(first, len(self)).reshape(cost.shape)

    def add_rows(self, lower: Any, upper: Any, *entries: Entries) -> Ints:
        """Rows between these bounds. The entries count them from 0, and those that meet add up."""
        first = self._highs.getNumRow() + (waiting := sum(each.shape[1] for each in self._bounds))
        self._bounds.append(np.reshape(np.broadcast_arrays(lower, upper), (2, -1)))
        for rows, columns, values in entries:
            parts = np.broadcast_arrays(rows + waiting, columns, values)
            self._entries.append([part.ravel() for part in parts])
        return first + np.arange(self._bounds[-1].shape[1])

    def change(self, columns: Ints, lower: Any = None, upper: Any = None, cost: Any = None) -> None:
        for table, values in ((self.lower, lower), (self.upper, upper), (self.cost, cost)):
            if values is not None:
                table[columns] = values

    def _send(self) -> None:
        """Bring HiGHS up to date. A call costs far more than its entries, so changes wait."""
        highs = self._highs
        highs.addVars(new := len(self) - highs.getNumCol(), np.zeros(new), np.zeros(new))
        every = len(self), np.arange(len(self), dtype=np.int32)
        highs.changeColsBounds(*every, self.lower, self.upper)
        highs.changeColsCost(*every, self.cost)
        if self._bounds:
            lower, upper = np.hstack(self._bounds).astype(float)
            rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
            matrix = sparse.csr_array((values * 1.0, (rows, columns)), (len(lower), len(self)))
            matrix.eliminate_zeros()
            parts = matrix.indptr, matrix.indices, matrix.data
            highs.addRows(len(lower), lower, upper, matrix.nnz, *parts)
            self._bounds, self._entries = [], []

    def solve(self) -> Answer | None:
        """The optimum of the linear program, or None if it is infeasible."""
        self._tick()
        self._send()
        for _ in range(2):
            self._highs.run()
            if (status := self._highs.getModelStatus()) in _INFEASIBLE:
                return None
            if status in (_STATUS.kOptimal, _STATUS.kModelEmpty):
                return self._answer(self._highs)
            self._highs.clearSolver()  # the old basis may be what defeated it
        raise SolverError(
            f"HiGHS could not schedule these hours ({self._highs.modelStatusToString(status)})."
        )

    def duals(self) -> tuple[Floats, Floats]:
        """The last optimum's multipliers by row, and its reduced costs by column."""
        solution = self._highs.getSolution()
        return np.array(solution.row_dual), np.array(solution.col_dual)

    def search(
        self,
        integers: Ints,
        tolerance: float,
        deadline: float,
        start: Answer | None = None,
        fixed: tuple[Ints, Floats] | None = None,
        enough: float = -np.inf,
    ) -> Search:
        """Branch and bound, with some columns `fixed`, until the cost is within `tolerance` $ of
        the bound or down to `enough`, or `time.monotonic` reaches the deadline.
        """
        self._send()
        highs, columns = _quiet_highs(), integers.ravel().astype(np.int32)
        highs.passModel(self._highs.getLp())
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        if fixed is not None:
            own, values = fixed[0].ravel().astype(np.int32), fixed[1].ravel()
            highs.changeColsBounds(len(own), own, values, values)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", tolerance)
        highs.setOptionValue("objective_target", enough - self.offset)
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
        if start is not None:
            z = np.pad(start.z, (0, len(self) - len(start.z)))  # later columns are slacks
            highs.setSolution(len(z), np.arange(len(z), dtype=np.int32), z)
        self._run_with_ticks(highs)
        if highs.getModelStatus() in _INFEASIBLE:
            return Search(None, np.inf)
        info = highs.getInfo()
        is_found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return Search(self._answer(highs) if is_found else None, info.mip_dual_bound + self.offset)

    def _answer(self, highs: Any) -> Answer:
        z = np.array(highs.getSolution().col_value)
        return Answer(z, self.offset + float(self.cost @ z))

    def _run_with_ticks(self, highs: Any) -> None:
        raised, due = list[BaseException](), 0.0

        def on_pause(event: Any) -> None:
            nonlocal due
            try:
                if not raised and time.monotonic() >= due:
                    due = time.monotonic() + _TICK_EVERY
                    self._tick()
            except BaseException as error:  # it must not unwind through HiGHS
                raised.append(error)
            event.interrupt(bool(raised))

        highs.cbMipInterrupt.subscribe(on_pause)
        highs.run()
        if raised:
            raise raised[0]


def _quiet_highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs
