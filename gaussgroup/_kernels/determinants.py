"""Logarithms of determinants and Pfaffians."""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._kernels import jit
from gaussgroup._types import Array, Complex


@jit
def log_of(number: complex) -> complex:
    return complex(math.log(math.hypot(number.real, number.imag)), math.atan2(number.imag, number.real))


@jit
def over(number: complex, divisor: float) -> complex:
    """Division by a real number that gives NaN or infinity instead of an exception."""
    return complex(number.real / divisor, number.imag / divisor)


@jit
def reciprocal(number: complex) -> complex:
    scale = 1 / (abs(number.real) + abs(number.imag))
    real, imag = scale * number.real, scale * number.imag
    scale /= real * real + imag * imag
    return complex(scale * real, -scale * imag)


@jit
def log_det_of_factors(factors: Complex, swaps: Array) -> complex:
    """log det from LAPACK's pivoted LU factors, with the phase in [-pi, pi]."""
    log_size, phase = 0.0, 1.0 + 0j
    for k in range(len(swaps)):
        size = abs(factors[k, k])
        log_size += math.log(size)
        phase *= over(factors[k, k], size if swaps[k] == k else -size)
    return complex(log_size, math.atan2(phase.imag, phase.real))


@jit
def sum_log_pivots(matrix: Complex) -> complex:
    """The sum of the principal logs of the pivots without row swaps; NaN if one is far into the left half."""
    work = matrix.copy()
    size = len(work)
    total = 0j
    for k in range(size):
        log = log_of(work[k, k])
        if not (abs(log.imag) < 2.0 and log.real > -np.inf):
            return complex(np.nan, np.nan)
        total += log
        inverse, source = reciprocal(work[k, k]), work[k, k + 1 :]
        for i in range(k + 1, size):
            factor, target = work[i, k] * inverse, work[i, k + 1 :]
            for j in range(len(source)):
                target[j] -= factor * source[j]
    return total


@jit
def _current_row(upper: Complex, k: int, firsts: Complex, seconds: Complex, steps: int, row: Complex) -> None:
    """Row k of the matrix after the panel's first ``steps`` eliminations, which are still pending."""
    for j in range(len(row)):
        row[j] = upper[k, j] if j > k else -upper[j, k]
    for step in range(steps):
        first, second = firsts[step], seconds[step]
        along_first, along_second = second[k], first[k]
        for j in range(len(row)):
            row[j] += along_first * first[j] - along_second * second[j]


@jit
def _remainder(upper: Complex, keep: Array, firsts: Complex, seconds: Complex) -> Complex:
    """The upper triangle on the indices ``keep``, with the pending eliminations applied."""
    size, steps = len(keep), len(firsts)
    left, right = np.empty((size, steps), np.complex128), np.empty((steps, size), np.complex128)
    for step in range(steps):
        for i in range(size):
            left[i, step], right[step, i] = seconds[step, keep[i]], firsts[step, keep[i]]
    result: Complex = np.dot(left, right)
    for start in range(0, size, 16):  # in strips, so that the transposed reads stay in cache
        for i in range(min(start + 16, size)):
            source = upper[keep[i]]
            for j in range(max(start, i + 1), min(start + 16, size)):
                result[i, j] += source[keep[j]] - result[j, i]
    return result


@jit
def log_pfaffian(upper: Complex) -> complex:
    """Pivoted elimination of two indices at a time, in panels so that BLAS does most of the work."""
    if len(upper) % 2:
        return complex(-np.inf, 0.0)
    log_size, phase = 0.0, 1.0 + 0j
    while len(upper):
        size = len(upper)
        steps = min(size // 2, 16 if size > 128 else 4)
        firsts, seconds = np.empty((steps, size), np.complex128), np.empty((steps, size), np.complex128)
        alive = np.arange(size)
        for step in range(steps):
            first = firsts[step]
            _current_row(upper, alive[0], firsts, seconds, step, first)
            place, best = 1, 0.0
            for candidate in range(1, len(alive)):
                entry = first[alive[candidate]]
                if abs(entry.real) + abs(entry.imag) > best:
                    place, best = candidate, abs(entry.real) + abs(entry.imag)
            if best == 0.0:
                return complex(-np.inf, 0.0)
            _current_row(upper, alive[place], firsts, seconds, step, seconds[step])
            modulus = abs(first[alive[place]])
            direction = over(first[alive[place]], modulus)
            log_size += math.log(modulus)
            phase *= direction if place % 2 else -direction
            for j in range(size):
                first[j] = over(first[j] * direction.conjugate(), modulus)
            for later in range(place, 1, -1):
                alive[later] = alive[later - 1]
            alive = alive[2:]
        if len(alive) == 0:
            break
        upper = _remainder(upper, alive, firsts, seconds)
    return complex(log_size, math.atan2(phase.imag, phase.real))
