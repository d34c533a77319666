"""Runs of one- and two-mode gates: grouping them into light cones, and sweeping through one cone."""

from __future__ import annotations

import numpy as np

from gaussgroup._kernels import jit
from gaussgroup._kernels.determinants import log_of
from gaussgroup._kernels.moves import CALM, calm, move
from gaussgroup._kernels.rounding import NOISE, noisy
from gaussgroup._types import Bits, Complex, Indices, Real

_TAU_REMAINDER = 2.4492935982947064e-16  # 2 pi less its nearest float


@jit
def schedule(wires: Indices, modes: int, width: int) -> tuple[Indices, Indices]:
    """Reorder gates, keeping their order on each mode, into runs that touch at most ``width`` modes.

    ``wires[g]`` holds the modes of gate g; a one-mode gate names its mode twice. Returns the new order and the
    end of each run. A window always grows towards the oldest gate that waits on one of its modes.
    """
    count = len(wires)
    head, following = np.empty(modes, np.intp), np.empty((count, 2), np.intp)
    window_of = np.empty(modes, np.intp)
    for mode in range(modes):
        head[mode], window_of[mode] = count, -1
    for gate in range(count - 1, -1, -1):
        following[gate, 0], following[gate, 1] = head[wires[gate, 0]], head[wires[gate, 1]]
        head[wires[gate, 0]], head[wires[gate, 1]] = gate, gate
    order, ends = np.empty(count, np.intp), np.empty(count, np.intp)
    members, stack = np.empty(width, np.intp), np.empty(count + 2, np.intp)
    done, oldest, window, size = 0, 0, 0, 0
    while done < count:
        wanted = count
        for member in range(size):
            wanted = min(wanted, head[members[member]])
        if wanted == count:
            while head[wires[oldest, 0]] > oldest:
                oldest += 1
            wanted = oldest
        i, j = wires[wanted, 0], wires[wanted, 1]
        if size + (window_of[i] != window) + (i != j and window_of[j] != window) > width:
            ends[window] = done
            window, size = window + 1, 0
            continue
        depth = 0
        for side in range(2):
            mode = wires[wanted, side]
            if window_of[mode] != window:
                window_of[mode], members[size], stack[depth] = window, mode, mode
                size, depth = size + 1, depth + 1
        while depth:
            depth -= 1
            gate = head[stack[depth]]
            if gate == count:
                continue
            i, j = wires[gate, 0], wires[gate, 1]
            if window_of[i] == window and window_of[j] == window and head[i] == gate and head[j] == gate:
                order[done], head[i], head[j] = gate, following[gate, 0], following[gate, 1]
                stack[depth], stack[depth + 1] = i, j
                done, depth = done + 1, depth + 2
    ends[window] = done
    return order, ends[: window + 1]


@jit
def _unpack(entries: Real, start: int, modes: int, parity: float, level: float, g: Real) -> None:
    """Write a gate's affine matrix, with M times the parity, into the 6x6 ``g``; a missing mode is idle."""
    patterns = entries.view(np.uint64)
    size = 2 * modes + 2
    for i in range(6):
        for j in range(6):
            g[i, j] = i == j
    for i in range(size):
        row = i if modes == 2 else 2 * i - (i == 3)
        for j in range(size):
            column = j if modes == 2 else 2 * j - (j == 3)
            place = start + i * size + j
            value = noisy(entries[place], patterns[place], i * size + j, level)
            g[row, column] = parity * value if row < 4 and column < 4 else value


@jit
def _apply(T: Real, rows: Indices, g: Real, work: Real) -> float:
    """Multiply a window's affine matrix by a gate. The angle is left alone; its change is returned."""
    one = T.shape[1] - 2
    w0, w1, w2, w3 = work[0], work[1], work[2], work[3]
    for k in range(4):
        source, target = T[rows[k]], work[k]
        for j in range(one + 1):
            target[j] = source[j]
    for k in range(4):
        target, c0, c1, c2, c3 = T[rows[k]], g[k, 0], g[k, 1], g[k, 2], g[k, 3]
        for j in range(one + 1):
            target[j] = c0 * w0[j] + c1 * w1[j] + c2 * w2[j] + c3 * w3[j]
        target[one] += g[k, 4]
    target, c0, c1, c2, c3 = T[one + 1], g[5, 0], g[5, 1], g[5, 2], g[5, 3]
    if c0 == 0 and c1 == 0 and c2 == 0 and c3 == 0:
        return float(g[5, 4])
    for j in range(one):
        target[j] += c0 * w0[j] + c1 * w1[j] + c2 * w2[j] + c3 * w3[j]
    return float(g[5, 4] + c0 * w0[one] + c1 * w1[one] + c2 * w2[one] + c3 * w3[one])


@jit
def _add_angle(angle: float, carry: float, change: float) -> tuple[float, float]:
    """A compensated sum, kept within a turn: a million equal changes must not pile up equal roundings."""
    total = angle + change
    part = total - angle
    carry += (angle - (total - part)) + (change - part)
    turns = np.rint(total / (2 * np.pi))
    return total - turns * (2 * np.pi), carry - turns * _TAU_REMAINDER


@jit
def sweep(
    Z: Complex,
    x: Bits,
    run: Indices,
    places: Indices,
    packed: tuple[Indices, Indices, Real, Real, Bits, Complex],
    square: float,
) -> tuple[Real, complex]:
    """Apply the gates ``run`` to a window's state, in place; return the window's two matrices and a log factor.

    The last mode of Z and x is idle, and partners the one-mode gates; its rows come last in the matrices.
    ``places`` maps modes to their places in the window.
    """
    wires, starts, entries, twin_entries, charts, roots = packed
    width = len(x) - 1
    size = 2 * width + 2
    both = np.zeros((2, size + 2, size))
    for k in range(size):
        both[0, k, k], both[1, k, k] = 1.0, 1.0
    g, pair, rows = np.empty((6, 6)), np.empty(2, np.intp), np.empty(4, np.intp)
    work, complex_work = np.empty((4, size)), np.empty((4, width + 1), np.complex128)
    angle, carry, twin_gap = 0.0, 0.0, 0.0
    log_factor, factor = 0j, 1 + 0j
    for gate in run:
        modes = 1 if wires[gate, 0] == wires[gate, 1] else 2
        pair[0], pair[1] = places[wires[gate, 0]], places[wires[gate, 1]] if modes == 2 else width
        rows[0], rows[2] = pair[0], width + pair[0]
        rows[1], rows[3] = (pair[1], width + pair[1]) if modes == 2 else (size, size + 1)
        chart = (charts[gate, 0], charts[gate, 1])
        parity = 1.0 if chart[0] == chart[1] else -1.0
        _unpack(twin_entries, starts[gate], modes, parity, NOISE, g)
        twin_change = _apply(both[1], rows, g, work)
        _unpack(entries, starts[gate], modes, parity, 0.0, g)
        change = _apply(both[0], rows, g, work)
        angle, carry = _add_angle(angle, carry, change)
        twin_gap += twin_change - change
        log_factor += calm(Z, x, pair, CALM, square, complex_work)
        factor *= roots[gate] * move(Z, x, pair, g, chart, square, complex_work)
        if not 1e-50 < abs(factor.real) + abs(factor.imag) < 1e50:
            log_factor, factor = log_factor + log_of(factor), 1 + 0j
    both[0, size - 1, size - 2] = angle + carry
    both[1, size - 1, size - 2] = angle + carry + twin_gap
    return both, log_factor + log_of(factor)


@jit
def touched(wires: Indices, run: Indices, count: int) -> tuple[Indices, Indices]:
    """The modes that the gates ``run`` act on, and the place of each among them."""
    modes, places = np.empty(count, np.intp), np.zeros(count, np.intp)
    for gate in run:
        places[wires[gate, 0]], places[wires[gate, 1]] = 1, 1
    found = 0
    for mode in range(count):
        if places[mode]:
            modes[found], places[mode] = mode, found
            found += 1
    return modes[:found], places


@jit
def excerpt(Z: Complex, x: Bits, modes: Indices) -> tuple[Complex, Bits]:
    """Z and x on ``modes``, followed by an idle mode."""
    size = len(modes) + 1
    block, bits = np.zeros((size, size), np.complex128), np.zeros(size, np.bool_)
    for i in range(len(modes)):
        bits[i] = x[modes[i]]
        for j in range(len(modes)):
            block[i, j] = Z[modes[i], modes[j]]
    return block, bits


@jit
def insert(Z: Complex, modes: Indices, rows: Complex, block: Complex, square: float) -> None:
    """Write ``rows`` into the rows and columns ``modes`` of Z, and ``block`` where they cross."""
    for k in range(len(Z)):
        for i in range(len(modes)):
            Z[k, modes[i]] = -square * rows[i, k]
    for i in range(len(modes)):
        for k in range(len(Z)):
            Z[modes[i], k] = rows[i, k]
        for j in range(len(modes)):
            Z[modes[i], modes[j]] = block[i, j]
