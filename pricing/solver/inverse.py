"""The inverse of the active set's KKT matrix, kept up to date from pivot to pivot.

    K = [ 0    H ]     K⁻¹ = [ yy   yx ]     H x = b
        [ Hᵀ  −Q ]           [ yxᵀ  xx ]     Hᵀy − Q x = c

A constraint that joins or leaves borders K with a vector a. With its *image* w = K⁻¹a, and −1 in
any new place, the inverse gains w wᵀ over a pivot. One of each together make an update of rank two.

The rates are refined against H itself at every step, and so are the images unless the rates needed
none. Where that fails to converge, or is needed too often, the inverse has drifted, and is made
afresh. Its rows for x_Q are left out, since x_Q follows from y, unless prices are steep.
With a linear block for each row yy is zero, and with a free block for each row xx is.
"""

import numpy as np

from pricing.compiled import Matrix, Vector, allocating_kernel, kernel
from pricing.solver.arrays import B_LEFT, C_LEFT, X_CHANGE, Y_CHANGE, Arrays, B, C, held
from pricing.solver.dense import add, add_product, add_rows, assign, clear, largest
from pricing.solver.kkt import CURVATURE_SCALE, Singular

_ROUNDING = 1e-15  # in a residual, over the largest term, for each row
_DRIFTED = 1e-12  # a residual that corrections leave
_MOST_CORRECTIONS = 3  # in one solve
_FEW_ROWS = 60  # up to this many, refining every image costs little


@allocating_kernel
def _invert(
    h: Matrix, flexibility: Vector, rows: int, kept: int, yy: Matrix, yx: Matrix, xx: Matrix
) -> bool:
    """`flexibility` covers the free blocks, and `kept` of them are to be in the inverse."""
    scale, is_linear = np.inf, True
    for j in range(len(flexibility)):
        if flexibility[j] > 0:
            scale, is_linear = min(scale, CURVATURE_SCALE * flexibility[j]), False
    scale = scale if kept == len(flexibility) and not is_linear else 1.0
    first = 0 if is_linear else rows  # with no curvature, the inverse of H is all there is
    matrix = np.zeros((first + kept, first + kept))
    for i in range(rows):
        for j in range(kept):
            matrix[first + j, i] = h[i, j]
            if not is_linear:
                matrix[i, first + j] = h[i, j]
        for k in range(min(first, i + 1)):
            for j in range(kept, len(flexibility)):
                matrix[i, k] += h[i, j] * flexibility[j] * h[k, j]
            matrix[k, i] = matrix[i, k]
    for j in range(kept):
        if flexibility[j] > 0:
            matrix[first + j, first + j] = -scale / flexibility[j]
    try:
        inverse = np.linalg.inv(matrix)
    except Exception:  # Numba can catch nothing narrower
        return False
    for i in range(rows):
        for k in range(first):
            yy[i, k] = inverse[i, k] / scale
        for j in range(kept):
            yx[i, j] = inverse[i, first + j]
    for j in range(0 if is_linear else kept):
        for k in range(kept):
            xx[j, k] = inverse[first + j, first + k] * scale
    return True


@kernel
def _refactor(s: Arrays, with_curved: bool) -> None:
    n = s.n
    n.is_valid, n.has_yy, n.has_xx = False, n.linear < n.active, n.active < n.free
    n.holds_curved = with_curved and n.has_yy
    while n.linear <= n.active <= n.free:
        if _invert(s.h, s.flexibility[: n.free], n.active, held(n), s.yy, s.yx, s.xx):
            n.is_valid, n.is_fresh, n.is_accurate, n.corrections = True, True, False, 0
            return
        if n.holds_curved or not n.has_yy:
            break
        n.holds_curved = True
    raise Singular


@kernel
def apply(s: Arrays, b: Vector, c: Vector, y: Vector, x: Vector) -> None:
    """Add K⁻¹ times b and c to y and x, as the inverse stands. It spoils b."""
    n, kept = s.n, held(s.n)
    y_change, curved = s.scratch[Y_CHANGE, : n.active], s.scratch[X_CHANGE, kept : n.free]
    flexibility, c_curved = s.flexibility[kept:], c[kept:]
    for j in range(len(curved)):
        curved[j] = flexibility[j] * c_curved[j]
    add_product(b, 1.0, s.h, curved, kept)
    clear(y_change)
    add_product(y_change, 1.0, s.yx, c[:kept], 0)
    add_rows(x[:kept], 1.0, b, s.yx, 0)
    if n.has_yy:
        add_rows(y_change, 1.0, b, s.yy, 0)
    if n.has_xx:
        add_rows(x[:kept], 1.0, c[:kept], s.xx, 0)
    add(y, 1.0, y_change)
    assign(curved, -1.0, c_curved)
    add_rows(curved, 1.0, y_change, s.h, kept)
    x_curved = x[kept:]
    for j in range(len(curved)):
        x_curved[j] += flexibility[j] * curved[j]


@kernel
def right_sides(s: Arrays) -> tuple[Vector, Vector]:
    """b and c for the next `solve`, cleared."""
    b, c = s.scratch[B, : s.n.active], s.scratch[C, : s.n.free]
    clear(b)
    clear(c)
    return b, c


@kernel
def solve(s: Arrays, y: Vector, x: Vector, is_image: bool) -> None:
    """Write the answer for `right_sides` into the first places of y and x.

    Unless it `is_image`, `scratch[B_LEFT]` then has b − H x.
    """
    n = s.n
    y, x = y[: n.active], x[: n.free]
    b, c = s.scratch[B, : n.active], s.scratch[C, : n.free]
    b_left, c_left = s.scratch[B_LEFT, : n.active], s.scratch[C_LEFT, : n.free]
    b_size, c_size = largest(b), largest(c)
    # Rounding in a cost moves a quadratic block by this much for each $/MWh.
    give = largest(s.flexibility[n.linear : n.free]) if c_size > 0 else 0.0
    # A new inverse costs about as much as this many corrections.
    has_drifted = n.corrections > 20 + n.active // 20 and not (is_image or n.is_fresh)
    must_refactor, with_curved = has_drifted or not n.is_valid, n.is_steep
    while True:
        if must_refactor:
            _refactor(s, with_curved)
        clear(y)
        clear(x)
        error, correction = np.inf, 0
        for correction in range(_MOST_CORRECTIONS + 2):
            assign(b_left, 1.0, b)
            assign(c_left, 1.0, c)
            if correction:
                if is_image and n.is_accurate and n.active > _FEW_ROWS:
                    return
                add_product(b_left, -1.0, s.h, x, 0)
                add_rows(c_left, -1.0, y, s.h, 0)
                for j in range(n.free):
                    c_left[j] += s.curvature[j] * x[j]
                prices = largest(y) + c_size + 1e-300
                power = largest(x) + b_size + give * prices + 1e-300
                error = max(largest(b_left) / power, largest(c_left) / prices)
                if error <= _ROUNDING * (4 + n.active) or correction > _MOST_CORRECTIONS:
                    break
            apply(s, b_left, c_left, y, x)
        n.corrections += correction - 1
        if not is_image:
            n.is_accurate = correction == 1
        is_best = n.is_fresh and (n.holds_curved or not n.has_yy)
        if error <= max(_DRIFTED, _ROUNDING * n.active) or is_best:
            return
        must_refactor, with_curved = True, n.is_steep or n.is_fresh


@kernel
def _add_outer(
    matrix: Matrix,
    weights: tuple[float, float, float],
    left: tuple[Vector, Vector],
    right: tuple[Vector, Vector],
    was_zero: bool,
) -> None:
    for i in range(len(left[0])):
        row = matrix[i, : len(right[0])]
        if was_zero:
            clear(row)
        add(row, weights[0] * left[0][i] + weights[1] * left[1][i], right[0])
        add(row, weights[1] * left[0][i] + weights[2] * left[1][i], right[1])


@kernel
def update(s: Arrays, joining: float, coupling: float, leaving: float) -> None:
    """After a pivot's moves, given the Schur complement of its two borders, and their images."""
    n, determinant = s.n, joining * leaving - coupling * coupling
    n.is_fresh, n.is_valid = False, n.is_valid and abs(determinant) > 0
    if not n.is_valid:
        return
    has_yy, has_xx = n.linear < n.active, n.active < n.free
    n.holds_curved = n.holds_curved and n.is_steep and has_yy
    weights = leaving / determinant, -coupling / determinant, joining / determinant
    y = s.joining_y[: n.active], s.leaving_y[: n.active]
    x = s.joining_x[: held(n)], s.leaving_x[: held(n)]
    _add_outer(s.yx, weights, y, x, False)
    if has_yy:
        _add_outer(s.yy, weights, y, y, not n.has_yy)
    if has_xx:
        _add_outer(s.xx, weights, x, x, not n.has_xx)
    n.has_yy, n.has_xx = has_yy, has_xx
