"""Compiled, pivoted steps towards the principal Pfaffians of one antisymmetric matrix G.

A *node* is a matrix G with bits x. It stands for the function that gives, for each set y of rows,

    (-1)^s Pf G[x ^ y],    where s counts the pairs of k in x and m in x ^ y with k < m.

Fixing whether the last rows are in y leaves a number times a smaller node. Where a pivot among those rows would be
small, one in another row is taken, and that row's bit flips: a change of chart. So nothing small is divided by.

A matrix is packed: G[n, m], for n < m, stands at m (m - 1) / 2 + n. Dropping its last rows then costs nothing.
"""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from gaussgroup._numerics.kernels import inlined, jit
from gaussgroup._numerics.kernels.determinants import log_of, over, reciprocal
from gaussgroup._support.types import Bits, Complex, Indices

PREFERENCE = 16.0  # a pivot that removes two rows at once may be this much smaller than the largest in its row
_TINY = 1e-290
_ZERO = cast(int, np.intp(0))  # for a literal 0, numba would compile the function that takes it once more


@inlined
def row_start(row: int) -> int:
    return (row * (row - 1)) >> 1


@inlined
def rough_size(number: complex) -> float:
    return abs(number.real) + abs(number.imag)


@inlined
def _largest(row: Complex, low: int, high: int) -> tuple[int, float]:
    place, best = low, 0.0
    for m in range(np.uint64(low), np.uint64(high)):
        if rough_size(row[m]) > best:
            place, best = np.int64(m), rough_size(row[m])  # type: ignore[assignment]
    return place, best


@inlined
def _column(G: Complex, j: int, size: int, out: Complex) -> None:
    """out[m] = G[m, j]."""
    row = G[row_start(j) :]
    for m in range(j):
        out[m] = row[m]
    out[j] = 0.0
    for m in range(j + 1, size):
        out[m] = -G[row_start(m) + j]


@inlined
def _exchange(G: Complex, j: int, k: int, size: int) -> None:
    """Exchange the rows, and the columns, j < k."""
    first, second = G[row_start(j) :], G[row_start(k) :]
    for m in range(j):
        first[m], second[m] = second[m], first[m]
    for m in range(j + 1, k):
        G[row_start(m) + j], second[m] = -second[m], -G[row_start(m) + j]
    second[j] = -second[j]
    for m in range(k + 1, size):
        row = G[row_start(m) :]
        row[j], row[k] = row[k], row[j]


@inlined
def _eliminate(G: Complex, x: Bits, kept: int, size: int, work: Complex) -> tuple[complex, float]:
    """Take the rows from ``kept`` on into every minor, in place. Returns the factor, as a number and a log."""
    factor, log, wide = 1.0 + 0j, 0.0, size - kept > 4
    while size > kept:
        i = size - 1
        u, g = G[row_start(i) :], work
        (j, outside), (near, inside) = _largest(u, _ZERO, kept), _largest(u, kept, i)
        best = max(outside, inside)
        if not best > _TINY:
            return 0j, 0.0
        if PREFERENCE * inside >= outside:
            j = near
        if j < kept or wide:
            _column(G, j, size, g)
        if j < kept:
            size = i
        elif wide and _largest(g, _ZERO, size)[1] > 2 * best:  # or entries could grow exponentially
            _exchange(G, j, i, size)
            factor = -factor
            continue
        else:
            if j < i - 1:
                _exchange(G, j, i - 1, size)
                factor = -factor
            j = size = i - 1
            g = G[row_start(j) :]
        factor *= u[j]
        inverse = reciprocal(u[j])
        for m in range(size):
            u[m] *= inverse
        for m in range(1, size):
            row, along_u, along_g = G[row_start(m) :], g[m], u[m]
            for n in range(m):
                row[n] += along_u * u[n] - along_g * g[n]
        if j < kept:
            swaps, row = size - kept, G[row_start(j) :]
            for m in range(j):
                row[m] = u[m]
                swaps += x[m]
            for m in range(j + 1, size):
                G[row_start(m) + j] = -u[m]
            x[j] = not x[j]
            factor = -factor if swaps & 1 else factor
        if wide and not 1e-10 < rough_size(factor) < 1e10:
            log += math.log(rough_size(factor))
            factor = over(factor, rough_size(factor))
    return factor, log


@inlined
def make_child(
    G: Complex, x: Bits, kept: int, wanted: Bits, child: Complex, bits: Bits, places: Indices, work: Complex
) -> tuple[complex, float]:
    """Fix the rows from ``kept`` on as ``wanted`` says. Write the node that remains, and return its factor."""
    passed, swaps, size = 0, 0, kept
    for m in range(kept):
        bits[m] = x[m]
        passed += x[m]
    for m in range(row_start(kept)):
        child[m] = G[m]
    for k in range(len(wanted)):
        if wanted[k] != x[kept + k]:
            source, target = G[row_start(kept + k) :], child[row_start(size) :]
            for m in range(kept):
                target[m] = source[m]
            for m in range(kept, size):
                target[m] = source[places[m]]
            places[size] = kept + k
            size += 1
            swaps += passed
        passed += x[kept + k]
    factor, log = _eliminate(child, bits, kept, size, work)
    return -factor if swaps & 1 else factor, log


@jit
def contract(G: Complex, kept: int, bras: Complex, parity: int) -> tuple[Complex, Bits, Complex]:
    """Sum over the last rows of G, with the weights ``bras[s, j]`` for row j out and in. One node and log for each s.

    A row that is never in has the weight 1. Only the sets of kept rows with the given parity count. The sum is one
    Pfaffian, since Pf(A + B) sums Pf A[S] Pf B[rest] over S, and Pf B[rest] = prod(b) if B[j, k] = b_j b_k.
    """
    count, modes = bras.shape[:2]
    nodes, x = np.empty((count, row_start(kept)), np.complex128), np.zeros((count, kept), np.bool_)
    logs, places = np.empty(count, np.complex128), np.empty(modes + 1, np.intp)
    matrix, work = np.empty(row_start(kept + modes + 1), np.complex128), np.empty(kept + modes + 1, np.complex128)
    for s in range(count):
        for m in range(row_start(kept)):
            matrix[m] = G[m]
        rows = 0
        for j in range(modes):
            if bras[s, j, 1] == 0:
                continue
            source, target = G[row_start(kept + j) :], matrix[row_start(kept + rows) :]
            inside, outside = bras[s, j, 1], -bras[s, j, 0] if rows & 1 else bras[s, j, 0]
            for m in range(kept):
                target[m] = inside * source[m]
            for m in range(rows):
                target[kept + m] = inside * bras[s, places[m], 1] * source[kept + places[m]] - outside * work[m]
            places[rows], work[rows] = j, outside
            rows += 1
        if (rows + parity) & 1:  # one more row, which is always out
            target = matrix[row_start(kept + rows) :]
            for m in range(kept + rows):
                target[m] = 0j if m < kept else work[m - kept] if rows & 1 else -work[m - kept]
            rows += 1
        factor, log = _eliminate(matrix, x[s], kept, kept + rows, work)
        logs[s] = log_of(factor) + log
        for m in range(row_start(kept)):
            nodes[s, m] = matrix[m]
    return nodes, x, logs


@jit
def chosen_minors(G: Complex, x: Bits, wanted: Bits) -> Complex:
    """The log of one node's value for each set of rows."""
    size = len(x)
    child, work = np.empty(row_start(size), np.complex128), np.empty(size, np.complex128)
    logs, places = np.empty(len(wanted), np.complex128), np.empty(size, np.intp)
    for s in range(len(wanted)):
        factor, log = make_child(G, x, _ZERO, wanted[s], child, x, places, work)
        logs[s] = log_of(factor) + log
    return logs
