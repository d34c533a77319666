"""Gates on one or two modes, multiplied into the rows of an affine matrix."""

from __future__ import annotations

import numpy as np

from gaussgroup._numerics.kernels import deferred, inlined
from gaussgroup._numerics.kernels.rounding import noisy
from gaussgroup._support.types import Bits, Complex, Indices, Real

Gates = tuple[Indices, Indices, Real, Real, Bits, Complex]
"""The arrays of ``_core.packing.Packed``."""

_TAU_REMAINDER = 2.4492935982947064e-16  # 2 pi less its nearest float
_NOISE_EVERY = 32  # gates on a mode, after which the twin's rows themselves get noise again


@inlined
def unpack(entries: Real, start: int, two_modes: bool, odd: bool, g: Real) -> None:
    """Write a gate's affine matrix, with M times the parity, into the 6x6 ``g``. A missing mode is idle."""
    if two_modes:
        for i in range(6):
            for j in range(6):
                g[i, j] = entries[np.uint64(start + 6 * i + j)]
    else:
        for i in range(6):
            for j in range(6):
                g[i, j] = i == j
        for i in range(4):
            for j in range(3):
                g[2 * i - (i == 3), 2 * j] = entries[np.uint64(start + 4 * i + j)]
    if odd:
        for i in range(4):
            for j in range(4):
                if two_modes or i % 2 == 0:
                    g[i, j] = -g[i, j]


@inlined
def _add_noise(values: Real, level: float) -> None:
    for j in range(len(values)):
        values[j] = noisy(values[j], np.float64(values[j]).view(np.uint64), j, level)


@inlined
def _mix_two(q: Real, p: Real, g: Real) -> None:
    qq, qp, pq, pp = g[0, 0], g[0, 2], g[2, 0], g[2, 2]
    for j in range(len(q)):
        q[j], p[j] = qq * q[j] + qp * p[j], pq * q[j] + pp * p[j]


@inlined
def mix_four(a: Real, b: Real, c: Real, d: Real, g: Real) -> None:
    # The coefficients are read before the loop, so that they stay in registers.
    a0, a1, a2, a3 = g[0, 0], g[0, 1], g[0, 2], g[0, 3]
    b0, b1, b2, b3 = g[1, 0], g[1, 1], g[1, 2], g[1, 3]
    c0, c1, c2, c3 = g[2, 0], g[2, 1], g[2, 2], g[2, 3]
    d0, d1, d2, d3 = g[3, 0], g[3, 1], g[3, 2], g[3, 3]
    for j in range(len(a)):
        w, x, y, z = a[j], b[j], c[j], d[j]
        a[j] = a0 * w + a1 * x + a2 * y + a3 * z
        b[j] = b0 * w + b1 * x + b2 * y + b3 * z
        c[j] = c0 * w + c1 * x + c2 * y + c3 * z
        d[j] = d0 * w + d1 * x + d2 * y + d3 * z


@deferred
def multiply(T: Real, run: Indices, places: Indices, gates: Gates, noise: float, uses: Indices) -> Real:
    """Multiply the gates ``run`` into T, in place, and return the change of the angle at each; the angle is left alone.

    ``places`` maps the gates' modes to those of T, which may have spare columns of zeros. With ``noise``, T is a twin,
    and ``uses`` counts the gates that each of its modes has met.
    """
    wires, starts, entries, twins, bits, _ = gates
    modes = len(T) // 2 - 1
    flat, changes = np.zeros(36), np.empty(len(run))
    g, one, last = flat.reshape(6, 6), 2 * modes, T[2 * modes + 1, : 2 * modes]
    for step in range(len(run)):
        gate = run[step]
        i, j = places[wires[gate, 0]], places[wires[gate, 1]]
        unpack(twins if noise else entries, starts[gate], i != j, bits[gate, 0] != bits[gate, 1], g)
        if noise:
            _add_noise(flat, noise)
            for mode in (i, j):
                if uses[mode] % _NOISE_EVERY == 0:
                    _add_noise(T[mode], noise)
                    _add_noise(T[modes + mode], noise)
                uses[mode] += 1
        a, b, c, d = T[i], T[j], T[modes + i], T[modes + j]
        c0, c1, c2, c3 = g[5, 0], g[5, 1], g[5, 2], g[5, 3]
        changes[step] = g[5, 4] + c0 * a[one] + c1 * b[one] + c2 * c[one] + c3 * d[one]
        if c0 != 0 or c1 != 0 or c2 != 0 or c3 != 0:
            for k in range(len(last)):
                last[k] += c0 * a[k] + c1 * b[k] + c2 * c[k] + c3 * d[k]
        if i == j:
            _mix_two(a, c, g)
        else:
            mix_four(a, b, c, d, g)
        a[one], c[one] = a[one] + g[0, 4], c[one] + g[2, 4]
        b[one], d[one] = b[one] + g[1, 4], d[one] + g[3, 4]
    if noise:
        _add_noise(last, noise)
    return changes


@deferred
def turned(angle: float, changes: Real) -> float:
    """A compensated sum, kept within a turn: a million equal changes must not pile up equal roundings."""
    carry = 0.0
    for change in changes:
        total = angle + change
        part = total - angle
        carry += (angle - (total - part)) + (change - part)
        turns = np.rint(total / (2 * np.pi))
        angle, carry = total - turns * (2 * np.pi), carry - turns * _TAU_REMAINDER
    return angle + carry
