"""Runs of one- and two-mode gates: grouping them into light cones, and sweeping through one cone."""

from __future__ import annotations

import numpy as np

from gaussgroup._numerics.kernels import deferred
from gaussgroup._numerics.kernels.determinants import log_of
from gaussgroup._numerics.kernels.moves import CALM, calm, move, read_row, scaled
from gaussgroup._numerics.kernels.rows import Gates, unpack
from gaussgroup._numerics.kernels.triangles import add_upper
from gaussgroup._support.types import Bits, Complex, Indices, Real

_STRIP = 8  # rows of Z that are read or written together across the diagonal, so that they stay in cache


@deferred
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


@deferred
def sweep(Z: Complex, x: Bits, run: Indices, places: Indices, gates: Gates, square: float) -> complex:
    """Apply the gates ``run`` to a window's state, in place, and return the log of the factor on its amplitude.

    The last mode of Z and x is idle, and partners the one-mode gates. ``places`` maps modes to their places in Z.
    """
    wires, starts, entries, _, charts, roots = gates
    g, pair, work = np.zeros((6, 6)), np.empty(2, np.intp), np.empty((6, len(Z)), np.complex128)
    first, second = len(Z) % 1, 1 + len(Z) % 1  # 0 and 1, but not literals, for which numba would compile again
    log_factor, factor, both = 0j, 1 + 0j, work.reshape(-1)[: 2 * len(Z)]
    for gate in run:
        two_modes, chart = wires[gate, 0] != wires[gate, 1], (charts[gate, 0], charts[gate, 1])
        pair[0], pair[1] = places[wires[gate, 0]], places[wires[gate, 1]] if two_modes else len(Z) - 1
        unpack(entries, starts[gate], two_modes, chart[0] != chart[1], g)
        for attempt in range(2):
            read_row(Z, pair[0], square, work, first)
            read_row(Z, pair[1], square, work, second)
            large = 0
            for k in range(len(both)):
                large += both[k].real ** 2 + both[k].imag ** 2 > CALM**2
            if attempt or not large:
                break
            log_factor += calm(Z, x, pair, CALM, square)
        factor *= roots[gate] * move(Z, x, pair, g, chart, square, work)
        if not 1e-50 < abs(factor.real) + abs(factor.imag) < 1e50:
            log_factor, factor = log_factor + log_of(factor), 1 + 0j
    return log_factor + log_of(factor)


@deferred
def touched(wires: Indices, run: Indices, count: int) -> tuple[Indices, Indices, Real]:
    """The modes that the gates ``run`` act on, the place of each among them, and their identity's affine matrix."""
    modes, places = np.empty(count, np.intp), np.zeros(count, np.intp)
    for gate in run:
        places[wires[gate, 0]], places[wires[gate, 1]] = 1, 1
    found = 0
    for mode in range(count):
        if places[mode]:
            modes[found], places[mode] = mode, found
            found += 1
    size = 2 * found + 2
    T = np.zeros((size, size + -size % 8))  # spare columns, so that the loops over a row have no remainder
    for k in range(size):
        T[k, k] = 1.0
    return modes[:found], places, T


@deferred
def excerpt(Z: Complex, x: Bits, modes: Indices, square: float) -> tuple[Complex, Complex, Bits]:
    """The rows ``modes`` of Z; and Z and x on those modes and some idle ones, which make up a multiple of four."""
    size, padded = len(modes), len(modes) // 4 * 4 + 4
    rows, bits = np.empty((size, len(Z)), np.complex128), np.zeros(padded, np.bool_)
    block = np.zeros((padded, padded), np.complex128)
    for start in range(0, len(Z), _STRIP):
        for i in range(size):
            for k in range(start, min(start + _STRIP, modes[i])):
                rows[i, np.uint64(k)] = scaled(Z[np.uint64(k), modes[i]], -square)
    for i in range(size):
        for k in range(np.uint64(modes[i]), np.uint64(len(Z))):
            rows[i, k] = Z[modes[i], k]
        rows[i, modes[i]], bits[i] = scaled(rows[i, modes[i]], 0.5 * (1 - square)), x[modes[i]]
        for j in range(size):
            block[i, j] = rows[i, modes[j]]
    return rows, block, bits


@deferred
def insert(
    Z: Complex, modes: Indices, rows: Complex, leaving: Complex, block: Complex, square: float, factors: Complex
) -> None:
    """Add square rows^T leaving to Z. ``leaving`` may be empty, and ``factors`` is the room that ``add_upper`` needs.

    Then write ``rows`` into the rows and columns ``modes``, and the upper triangle of ``block`` where they cross.
    """
    rank = len(factors) // 3
    for i in range(len(leaving)):
        for k in range(len(Z)):
            factors[i, k], factors[rank + i, k] = leaving[i, k], scaled(rows[i, k], square)
    for i in range(len(leaving), rank):
        for k in range(len(Z)):
            factors[i, k] = factors[rank + i, k] = 0.0
    add_upper(Z, factors)
    for start in range(0, len(Z), _STRIP):
        for i in range(len(modes)):
            for k in range(start, min(start + _STRIP, modes[i])):
                Z[np.uint64(k), modes[i]] = scaled(rows[i, np.uint64(k)], -square)
    for i in range(len(modes)):
        for k in range(np.uint64(modes[i]), np.uint64(len(Z))):
            Z[modes[i], k] = rows[i, k]
    for i in range(len(modes)):
        for j in range(i, len(modes)):
            Z[modes[j], modes[i]], Z[modes[i], modes[j]] = scaled(block[i, j], -square), block[i, j]
