"""Elimination with complete pivoting, in matrices whose rows and columns carry scales that no float could hold.

The scales only guide the choice of pivots. The arithmetic is done on the unscaled entries, where it rounds the same.
"""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._numerics.kernels import inner, jit
from gaussgroup._numerics.kernels.determinants import log_of, reciprocal
from gaussgroup._numerics.kernels.rounding import NOISE, noisy
from gaussgroup._support.types import Bits, Complex, Indices, Real

# Sizes are compared as integers, whose maxima vectorise: the leading bits of a float are nearly its log.
_PER_LOG = 256 / math.log(2)
_ONE = 1023 * 256
_TINY = 60 * 256  # a smaller entry, below 1e-290, has no reciprocal and counts as zero
_NEVER = -(2**61)  # the score of a zero; three of them still add up without overflow
_POSSIBLE = -(2**60)  # a sum of scores is above this unless one of them is _NEVER
_PREFERENCE = 256  # a leg that has to flip is favoured by a factor of 2

FLOOR = 1e-145
"""The twin's entries get no smaller than this, unless they are zero, so that it notices an underflow that matters."""


@inner
def _score(entry: complex) -> int:
    leading = np.float64(abs(entry.real) + abs(entry.imag)).view(np.int64) >> 44
    return int(leading) - _ONE if leading > _TINY else _NEVER


@inner
def _scores(logs: Real) -> Indices:
    scores = np.empty(len(logs), np.intp)
    for k in range(len(logs)):
        scores[k] = int(max(-1e15, min(logs[k], 1e15)) * _PER_LOG) if logs[k] > -np.inf else _NEVER
    return scores


@inner
def _best_in_row(row: Complex, scores: Indices) -> int:
    best = 2 * _NEVER
    for k in range(len(row)):
        best = max(best, _score(row[k]) + scores[k])
    return best


@inner
def _place_in_row(row: Complex, scores: Indices) -> int:
    place, best = 0, 2 * _NEVER
    for k in range(len(row)):
        if _score(row[k]) + scores[k] > best:
            place, best = k, _score(row[k]) + scores[k]
    return place


@jit
def blur(matrix: Complex) -> None:
    """Put the twin's noise on each entry, in place."""
    entries = matrix.reshape(-1)
    for place in range(len(entries)):
        real, imag = np.float64(entries[place].real), np.float64(entries[place].imag)
        size = abs(real) + abs(imag)
        pattern = real.view(np.uint64) ^ (imag.view(np.uint64) >> np.uint64(1))
        # The noise is complex, so that it also reaches a part that has cancelled to zero.
        factor = complex(noisy(1.0, pattern, 2 * place, NOISE), noisy(1.0, pattern, 2 * place + 1, NOISE) - 1.0)
        entries[place] = (FLOOR if 0 < size < FLOOR else entries[place]) * factor


@inner
def _read_row(G: Complex, i: int, row: Complex) -> None:
    for k in range(len(G)):
        row[k] = G[i, k] if k > i else -G[k, i]
    row[i] = 0.0


@inner
def _flip(G: Complex, bits: Bits, i: int, j: int, work: Complex, scores: Indices, dropping: bool) -> complex:
    """Flip the bits i < j, in the upper triangle, and return the log of the ratio of the charts' amplitudes."""
    size, inverse, log, u, g = len(G), reciprocal(G[i, j]), log_of(G[i, j]), work[0], work[1]
    _read_row(G, i, u)
    _read_row(G, j, g)
    for k in range(size):
        u[k] *= inverse
    for m in range(size):
        u_m, g_m = u[m], g[m]
        if (u_m != 0 or g_m != 0) and not (dropping and scores[m] == _NEVER):
            target, later_u, later_g = G[m, m + 1 :], u[m + 1 :], g[m + 1 :]
            for n in range(len(target)):
                target[n] += g_m * later_u[n] - u_m * later_g[n]
    for k in range(size):
        G[i, k], G[k, i] = -inverse * g[k], inverse * g[k]
        G[j, k], G[k, j] = u[k], -u[k]
    G[i, j] = -inverse
    swaps = 0
    for k in range(i + 1, j + 1):
        swaps += bits[k]
    bits[i], bits[j] = not bits[i], not bits[j]
    return log + 1j * np.pi * (swaps % 2)


@inner
def _largest(G: Complex, scores: Indices) -> tuple[int, int, int]:
    """The place and the score of the largest scaled entry."""
    i, best = 0, _POSSIBLE
    for m in range(len(G) - 1):
        if scores[m] > _NEVER:
            score = scores[m] + _best_in_row(G[m, m + 1 :], scores[m + 1 :])
            if score > best:
                i, best = m, score
    return i, i + 1 + _place_in_row(G[i, i + 1 :], scores[i + 1 :]), best


@inner
def _partner(G: Complex, scores: Indices, i: int, row: Complex) -> tuple[int, int]:
    _read_row(G, i, row)
    j = _place_in_row(row, scores)
    return j, _score(row[j]) + scores[i] + scores[j]


@inner
def _forced_pivot(G: Complex, scores: Indices, forced: Bits, limit: float, row: Complex) -> tuple[int, int, int]:
    """The same for an entry that is nearly the largest in both of its rows, sought from the first forced leg."""
    i = 0
    while not forced[i]:
        i += 1
    j, best = _partner(G, scores, i, row)
    while best > _POSSIBLE:
        k, rival = _partner(G, scores, j, row)
        if rival <= best + _PREFERENCE or not (forced[j] or forced[k] or rival > limit):
            break
        i, j, best = j, k, rival
    return min(i, j), max(i, j), best


@jit
def change_chart(G: Complex, bits: Bits, scales: Real, forced: Bits, limit: float, dropping: bool) -> complex:
    """Change the chart of gamma_bits exp(a^dag G a^dag / 2)|0> in place, and return the log of the factor.

    Flipping leg k gains the factor exp(scales[k]); a leg with -inf stays as it is. Each ``forced`` leg flips once and
    then stays, and the result is -inf if one cannot. Other pairs flip while their scaled entry is above exp(limit).
    With ``dropping``, the rows of the legs that stay are not kept up to date.
    """
    size, log, scores, threshold = len(G), 0j, _scores(scales), limit * _PER_LOG
    work, waiting = np.empty((2, size), np.complex128), 0
    for k in range(size):
        if forced[k]:
            scores[k], waiting = _PREFERENCE, waiting + 1
    for _ in range(50 * size + 50):
        i, j, best = _forced_pivot(G, scores, forced, threshold, work[0]) if waiting else _largest(G, scores)
        if waiting and best <= _POSSIBLE:
            return complex(-np.inf, 0.0)
        if not waiting and best <= threshold:
            break
        log += _flip(G, bits, i, j, work, scores, dropping)
        log = complex(log.real, log.imag - 2 * np.pi * np.rint(log.imag / (2 * np.pi)))
        for k in (i, j):
            scores[k] = _NEVER if forced[k] else -scores[k]
            waiting, forced[k] = waiting - forced[k], False
    for m in range(size):
        G[m, m] = 0.0
        for n in range(m):
            G[m, n] = -G[n, m]
    return log


@jit
def factorise(K: Complex, row_scales: Real, column_scales: Real, rows: Indices, columns: Indices) -> int:
    """Overwrite K with its LU factors, pivoting on the largest scaled entry, and return its rank.

    ``rows`` and ``columns`` are permuted along. The pivots are left on the diagonal, the multipliers below it, and
    the pivots' rows, not yet divided, above it.
    """
    size, left, right = len(K), _scores(row_scales), _scores(column_scales)
    for k in range(size):
        i, best = k, _POSSIBLE
        for m in range(k, size):
            score = left[m] + _best_in_row(K[m, k:], right[k:])
            if score > best:
                i, best = m, score
        if best == _POSSIBLE:
            return k
        j = k + _place_in_row(K[i, k:], right[k:])
        for n in range(size):
            K[k, n], K[i, n] = K[i, n], K[k, n]
        for m in range(size):
            K[m, k], K[m, j] = K[m, j], K[m, k]
        rows[k], rows[i], left[k], left[i] = rows[i], rows[k], left[i], left[k]
        columns[k], columns[j], right[k], right[j] = columns[j], columns[k], right[j], right[k]
        inverse, source = reciprocal(K[k, k]), K[k, k + 1 :]
        for m in range(k + 1, size):
            factor, target = K[m, k] * inverse, K[m, k + 1 :]
            K[m, k] = factor
            if factor != 0:
                for n in range(len(source)):
                    target[n] -= factor * source[n]
    return size
