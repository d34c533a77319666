"""One gate on two modes, applied to the state gamma_x exp(a^dag Z a^dag / 2)|0>.

A 2x2 complex matrix is a tuple of its entries, row by row. ``square`` is the square of the unit: -1 for
bosons and +1 for fermions. The two rules for the local Gaussian integral stand side by side; numba cannot
call a Python dispatcher, so ``_local_integral`` picks between them.
"""

from __future__ import annotations

import cmath

import numpy as np

from gaussgroup._kernels import jit
from gaussgroup._kernels.blocks import ladder_entry, swaps_to_front
from gaussgroup._kernels.determinants import log_of, over, reciprocal
from gaussgroup._types import Bits, Complex, Indices, Real

Two = tuple[complex, complex, complex, complex]
Pair = tuple[bool, bool]

CALM = 2.0
"""Entries of Z above this are removed, by a change of chart, from rows that are about to be used."""


@jit
def _times(a: Two, b: Two) -> Two:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@jit
def _plus(a: Two, b: Two) -> Two:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@jit
def _conjugate(a: Two) -> Two:
    return a[0].conjugate(), a[1].conjugate(), a[2].conjugate(), a[3].conjugate()


@jit
def _det(a: Two) -> complex:
    return a[0] * a[3] - a[1] * a[2]


@jit
def _inverse(a: Two) -> Two:
    scale = reciprocal(_det(a))
    return scale * a[3], -scale * a[1], -scale * a[2], scale * a[0]


@jit
def _blocks(g: Real, rows: Pair, columns: Pair) -> tuple[Two, Two]:
    a0, b0 = ladder_entry(g, 2, 0, 0, rows[0], columns[0])
    a1, b1 = ladder_entry(g, 2, 0, 1, rows[0], columns[1])
    a2, b2 = ladder_entry(g, 2, 1, 0, rows[1], columns[0])
    a3, b3 = ladder_entry(g, 2, 1, 1, rows[1], columns[1])
    return (a0, a1, a2, a3), (b0, b1, b2, b3)


@jit
def _bosonic_integral(R: Two, B: Two, Z: Two) -> complex:
    """det(1 - W Z)^(-1/2). Both pivots lie in the right half plane, so the principal root is the right one."""
    X = _plus((1 + 0j, 0j, 0j, 1 + 0j), _times(_times(R, _conjugate(B)), Z))
    det = _det(X)
    if not (X[0].real > 0 and (det * X[0].conjugate()).real > 0):
        return complex(np.nan, np.nan)  # rounding has taken Z out of the unit disc
    return reciprocal(cmath.sqrt(det))


@jit
def _fermionic_integral(R: Two, B: Two, Z: Two, x: Pair) -> tuple[complex, Pair]:
    """The larger of the two amplitudes of U' gamma_x (1 + Z_01 a^dag b^dag)|00>, and its occupations."""
    stay, flip = 1 + 0j, -Z[1] if x[1] else Z[1]
    low, high = (flip, stay) if x[1] else (stay, flip)  # the parts with b empty and with b filled
    if x[0] == x[1]:
        create, annihilate = _times(B, R)[1], _times(R, _conjugate(B))[2]
        low, high = low + annihilate * high, create * low + (create * annihilate + _det(R)) * high
    else:
        low, high = R[0] * low + R[2] * high, R[1] * low + R[3] * high
    filled = high.real**2 + high.imag**2 > low.real**2 + low.imag**2
    return high if filled else low, (filled != (x[0] != x[1]), filled)


@jit
def _local_integral(square: float, R: Two, B: Two, Z: Two, x: Pair) -> tuple[complex, Pair]:
    if square < 0:
        return _bosonic_integral(R, B, Z), x
    return _fermionic_integral(R, B, Z, x)


@jit
def _update(Z: Complex, i: int, j: int, A_bar: Two, B: Two, square: float, work: Complex) -> None:
    """Z -> (A Z + B)(conj(A) + conj(B) Z)^-1 for a map that acts on the modes i and j alone."""
    local, B_bar = (Z[i, i], Z[i, j], Z[j, i], Z[j, j]), _conjugate(B)
    Q = _inverse(_plus(A_bar, _times(B_bar, local)))
    corner = _times(_plus(_times(_conjugate(A_bar), local), B), Q)
    new_i, new_j, out_i, out_j = work[0], work[1], work[2], work[3]
    size = len(Z)
    for k in range(size):
        from_i, from_j = Z[i, k], Z[j, k]
        new_i[k], new_j[k] = Q[0] * from_i + Q[2] * from_j, Q[1] * from_i + Q[3] * from_j
        out_i[k], out_j[k] = B_bar[0] * from_i + B_bar[1] * from_j, B_bar[2] * from_i + B_bar[3] * from_j
    if B[0] != 0 or B[1] != 0 or B[2] != 0 or B[3] != 0:
        for k in range(size):
            row, along_i, along_j = Z[k], square * new_i[k], square * new_j[k]
            for m in range(size):
                row[m] += along_i * out_i[m] + along_j * out_j[m]
    for k in range(size):
        Z[i, k], Z[j, k] = new_i[k], new_j[k]
        Z[k, i], Z[k, j] = -square * new_i[k], -square * new_j[k]
    Z[i, i], Z[j, j] = 0.5 * (1 - square) * corner[0], 0.5 * (1 - square) * corner[3]
    Z[i, j] = 0.5 * (corner[1] - square * corner[2])
    Z[j, i] = -square * Z[i, j]


@jit
def move(Z: Complex, x: Bits, pair: Indices, g: Real, chart: Pair, square: float, work: Complex) -> complex:
    """Apply a gate to the modes ``pair``, in place, and return the factor on the amplitude over the gate's root.

    ``g`` starts with the gate's 4x4 matrix times its parity, and ``chart`` holds the gate's own bits.
    """
    i, j = pair[0], pair[1]
    before = (x[i], x[j])
    A_bar, B = _blocks(g, chart, (x[i] != x[i], x[j] != x[j]))
    factor, inner = _local_integral(square, _inverse(A_bar), B, (Z[i, i], Z[i, j], Z[j, i], Z[j, j]), before)
    swaps = swaps_to_front(x, pair) + (chart[1] and inner[0])
    x[i], x[j] = chart[0] != inner[0], chart[1] != inner[1]
    swaps += swaps_to_front(x, pair)
    size = np.sqrt(abs(_det(A_bar)))
    A_bar, B = _blocks(g, (x[i], x[j]), before)
    _update(Z, i, j, A_bar, B, square, work)
    return over(-factor if swaps % 2 else factor, size if square < 0 else 1 / size)


@jit
def _largest_in_row(row: Complex) -> tuple[int, float]:
    place, best = 0, 0.0
    for k in range(len(row)):
        if row[k].real ** 2 + row[k].imag ** 2 > best:
            place, best = k, row[k].real ** 2 + row[k].imag ** 2
    return place, best


@jit
def calm(Z: Complex, x: Bits, rows: Indices, limit: float, square: float, work: Complex) -> complex:
    """Change the chart until ``rows`` of Z hold no entry above ``limit``; return the log of the factor.

    Each change flips the two modes of an entry that is the largest in both its row and its column. That
    multiplies the amplitude by the entry, so it cannot go on for ever; the bound guards against a Z of noise.
    """
    log_factor = 0j
    clean, turn = 0, 0
    for _ in range(len(rows) * (50 * len(Z) + 50)):
        if clean == len(rows):
            break
        i = rows[turn]
        j, best = _largest_in_row(Z[i])
        if not best > limit**2:
            clean, turn = clean + 1, (turn + 1) % len(rows)
            continue
        while True:
            k, rival = _largest_in_row(Z[j])
            if not rival > best:
                break
            i, j, best = j, k, rival
        pair, identity = np.empty(2, np.intp), np.zeros((6, 6))
        pair[0], pair[1] = i, j
        for k in range(4):
            identity[k, k] = 1.0
        log_factor += log_of(move(Z, x, pair, identity, (i < 0, i < 0), square, work))
        clean = 0
        if square < 0:
            return complex(np.nan, np.nan)  # a bosonic Z has no entry above 1, and no other chart
    return log_factor
