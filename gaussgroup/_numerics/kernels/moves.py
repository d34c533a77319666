"""One gate on two modes, applied to the state gamma_x exp(a^dag Z a^dag / 2)|0>.

Only the upper triangle of Z is read or kept up to date. That halves the work, and it is needed: rounding that
broke the symmetry of Z would grow exponentially with the number of gates.

A 2x2 complex matrix is a tuple of its entries, row by row. ``square`` is the square of the unit: -1 for
bosons and +1 for fermions. The two rules for the local Gaussian integral stand side by side; numba cannot
call a Python dispatcher, so ``_local_integral`` picks between them.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from gaussgroup._numerics.kernels import deferred, inlined, inner
from gaussgroup._numerics.kernels.blocks import ladder_entry, swaps_to_front
from gaussgroup._numerics.kernels.determinants import log_of, over, reciprocal
from gaussgroup._numerics.kernels.triangles import add_upper
from gaussgroup._support.types import Bits, Complex, Indices, Real

Two = tuple[complex, complex, complex, complex]
Pair = tuple[bool, bool]

CALM = 4.0
"""Entries of Z above this are removed, by a change of chart, from rows that are about to be used."""


@inner
def scaled(number: complex, factor: float) -> complex:
    return complex(factor * number.real, factor * number.imag)


@inner
def _times(a: Two, b: Two) -> Two:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inner
def _plus(a: Two, b: Two) -> Two:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inner
def _conjugate(a: Two) -> Two:
    return a[0].conjugate(), a[1].conjugate(), a[2].conjugate(), a[3].conjugate()


@inner
def _det(a: Two) -> complex:
    return a[0] * a[3] - a[1] * a[2]


@inner
def _inverse(a: Two) -> Two:
    scale = reciprocal(_det(a))
    return scale * a[3], -scale * a[1], -scale * a[2], scale * a[0]


@inlined
def _blocks(g: Real, rows: Pair, columns: Pair) -> tuple[Two, Two]:
    a0, b0 = ladder_entry(g, 2, 0, 0, rows[0], columns[0])
    a1, b1 = ladder_entry(g, 2, 0, 1, rows[0], columns[1])
    a2, b2 = ladder_entry(g, 2, 1, 0, rows[1], columns[0])
    a3, b3 = ladder_entry(g, 2, 1, 1, rows[1], columns[1])
    return (a0, a1, a2, a3), (b0, b1, b2, b3)


@inlined
def _bosonic_integral(R: Two, B: Two, Z: Two) -> complex:
    """det(1 - W Z)^(-1/2). Both pivots lie in the right half plane, so the principal root is the right one."""
    X = _plus((1 + 0j, 0j, 0j, 1 + 0j), _times(_times(R, _conjugate(B)), Z))
    det = _det(X)
    if not (X[0].real > 0 and (det * X[0].conjugate()).real > 0):
        return complex(np.nan, np.nan)  # rounding has taken Z out of the unit disc
    return reciprocal(cmath.sqrt(det))


@inlined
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


@inlined
def _local_integral(square: float, R: Two, B: Two, Z: Two, x: Pair) -> tuple[complex, Pair]:
    if square < 0:
        return _bosonic_integral(R, B, Z), x
    return _fermionic_integral(R, B, Z, x)


@inlined
def read_row(Z: Complex, i: int, square: float, rows: Complex, place: int) -> None:
    """Write row i of Z into ``rows[place]``."""
    row, diagonal = rows[place], np.uint64(i)
    for k in range(diagonal):
        row[k] = scaled(Z[k, diagonal], -square)
    for k in range(diagonal, np.uint64(len(Z))):
        row[k] = Z[diagonal, k]
    row[diagonal] = scaled(row[diagonal], 0.5 * (1 - square))


@inlined
def _largest(row: Complex, skipped: int) -> tuple[int, float]:
    """The place and the squared modulus of the largest entry."""
    column, best = 0, 0.0
    for k in range(len(row)):
        if row[k].real ** 2 + row[k].imag ** 2 > best and k != skipped:
            column, best = k, row[k].real ** 2 + row[k].imag ** 2
    return column, best


@inlined
def _update(Z: Complex, i: int, j: int, A_bar: Two, B: Two, square: float, work: Complex) -> None:
    """Z -> (A Z + B)(conj(A) + conj(B) Z)^-1 for a map on the modes i and j, whose rows of Z start ``work``."""
    local, B_bar = (work[0, i], work[0, j], work[1, i], work[1, j]), _conjugate(B)
    Q = _inverse(_plus(A_bar, _times(B_bar, local)))
    corner = _times(_plus(_times(_conjugate(A_bar), local), B), Q)
    size = len(Z)
    if B[0] != 0 or B[1] != 0 or B[2] != 0 or B[3] != 0:
        C = _times(Q, B_bar)
        for k in range(size):
            from_i, from_j = scaled(work[0, k], square), scaled(work[1, k], square)
            work[2, k], work[3, k] = from_i * C[0] + from_j * C[2], from_i * C[1] + from_j * C[3]
        add_upper(Z, work)
    for k in range(size):
        Z[i, k], Z[j, k] = Q[0] * work[0, k] + Q[2] * work[1, k], Q[1] * work[0, k] + Q[3] * work[1, k]
    for mode in (np.uint64(i), np.uint64(j)):
        for k in range(mode):
            Z[k, mode] = scaled(Z[mode, k], -square)
    Z[i, i], Z[i, j], Z[j, i], Z[j, j] = corner


@inlined
def move(Z: Complex, x: Bits, pair: Indices, g: Real, chart: Pair, square: float, work: Complex) -> complex:
    """Apply a gate to the modes ``pair``, in place, and return the factor on the amplitude over the gate's root.

    ``g`` starts with the gate's 4x4 matrix times its parity, ``chart`` holds the gate's own bits, and ``work`` has six
    rows, of which the first two are those of Z.
    """
    i, j = pair[0], pair[1]
    before, unflipped = (x[i], x[j]), i < 0
    A_bar, B = _blocks(g, chart, (unflipped, unflipped))
    local = (work[0, i], work[0, j], work[1, i], work[1, j])
    factor, within = _local_integral(square, _inverse(A_bar), B, local, before)
    after = (chart[0] != within[0], chart[1] != within[1])
    swaps = int(chart[1] and within[0])
    if after[0] != before[0] or after[1] != before[1]:
        swaps += swaps_to_front(x, pair)
        x[i], x[j] = after
        swaps += swaps_to_front(x, pair)
    det = _det(A_bar)
    size = math.sqrt(math.sqrt(det.real**2 + det.imag**2))
    A_bar, B = _blocks(g, after, before)
    _update(Z, i, j, A_bar, B, square, work)
    return over(-factor if swaps % 2 else factor, size if square < 0 else 1 / size)


@deferred
def calm(Z: Complex, x: Bits, rows: Indices, limit: float, square: float) -> complex:
    """Change the chart, in place, until ``rows`` of Z hold no entry above ``limit``; return the log of the factor.

    Each change flips the two modes of an entry that is the largest in both its row and its column. That
    multiplies the amplitude by the entry, so it cannot go on for ever; the bound guards against a Z of noise.
    """
    work, pair, identity = np.empty((6, len(Z)), np.complex128), np.empty(2, np.intp), np.zeros((6, 6))
    for k in range(4):
        identity[k, k] = 1.0
    log_factor = 0j
    clean, turn, side = 0, 0, len(Z) % 1  # the last is 0, but not a literal, for which numba would compile again
    for _ in range(len(rows) * (50 * len(Z) + 50)):
        if clean == len(rows):
            break
        pair[side] = rows[turn]
        read_row(Z, pair[side], square, work, side)
        rival, best = _largest(work[side], pair[side])
        if not best > limit**2:
            clean, turn = clean + 1, (turn + 1) % len(rows)
            continue
        if square < 0:
            return complex(np.nan, np.nan)  # a bosonic Z has no entry above 1, and no other chart
        previous = 0.0
        while best > previous:
            side, previous = 1 - side, best
            pair[side] = rival
            read_row(Z, pair[side], square, work, side)
            rival, best = _largest(work[side], pair[side])
        log_factor += log_of(move(Z, x, pair, identity, (side < 0, side < 0), square, work))
        clean = 0
    return log_factor
