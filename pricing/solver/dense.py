"""Loops over vectors and the leading parts of matrices. They are too short to repay a BLAS call."""

from pricing.compiled import Matrix, Vector, kernel


@kernel
def largest(values: Vector) -> float:
    most = 0.0
    for i in range(len(values)):
        most = max(most, abs(values[i]))
    return most


@kernel
def assign(out: Vector, factor: float, values: Vector) -> None:
    for i in range(len(out)):
        out[i] = factor * values[i]


@kernel
def clear(out: Vector) -> None:
    for i in range(len(out)):
        out[i] = 0.0


@kernel
def drop_rounding(shares: Vector) -> None:
    """Make zero of MW per MW that are mere rounding: a sum of rows passes over zero weights."""
    for i in range(len(shares)):
        if abs(shares[i]) < 2e-15:
            shares[i] = 0.0


@kernel
def add(out: Vector, factor: float, values: Vector) -> None:
    if factor != 0:
        for i in range(len(out)):
            out[i] += factor * values[i]


@kernel
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def add_product(out: Vector, factor: float, matrix: Matrix, values: Vector, first: int) -> None:
    """out += factor · matrix @ values, over the columns from `first` on."""
    count, last = 0, 0
    for j in range(len(values)):
        if values[j] != 0:
            count, last = count + 1, j
    if count == 1:
        add_column(out, factor * values[last], matrix, first + last)
    elif count:
        # Four rows at a time keep more loads from memory in flight.
        rest = len(out) // 4 * 4
        for i in range(0, rest, 4):
            a, b = matrix[i, first:], matrix[i + 1, first:]
            c, d = matrix[i + 2, first:], matrix[i + 3, first:]
            sums = 0.0, 0.0, 0.0, 0.0
            for j in range(len(values)):
                v = values[j]
                sums = (
                    sums[0] + v * a[j],
                    sums[1] + v * b[j],
                    sums[2] + v * c[j],
                    sums[3] + v * d[j],
                )
            for k in range(4):
                out[i + k] += factor * sums[k]
        for i in range(rest, len(out)):
            out[i] += factor * dot(values, matrix[i, first:])


@kernel
def add_rows(out: Vector, factor: float, weights: Vector, matrix: Matrix, first: int) -> None:
    """out += factor · weights @ matrix, over the columns from `first` on."""
    waiting = -1  # rows go in pairs, to halve the passes over `out`
    for i in range(len(weights)):
        if weights[i] != 0 and waiting < 0:
            waiting = i
        elif weights[i] != 0:
            a, b = matrix[waiting, first:], matrix[i, first:]
            u, v, waiting = factor * weights[waiting], factor * weights[i], -1
            for j in range(len(out)):
                out[j] += u * a[j] + v * b[j]
    if waiting >= 0:
        add(out, factor * weights[waiting], matrix[waiting, first:])


@kernel
def swap_rows(matrix: Matrix, first: int, second: int, columns: int) -> None:
    one, other = matrix[first], matrix[second]
    for j in range(columns):
        one[j], other[j] = other[j], one[j]


@kernel
def swap_columns(matrix: Matrix, first: int, second: int, rows: int) -> None:
    for i in range(rows):
        matrix[i, first], matrix[i, second] = matrix[i, second], matrix[i, first]


@kernel
def add_column(out: Vector, factor: float, h: Matrix, column: int) -> None:
    if factor != 0:
        for i in range(len(out)):
            out[i] += factor * h[i, column]
