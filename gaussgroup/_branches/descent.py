"""The compiled sum over all branches, depth first through the nodes of ``elimination``."""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._branches.elimination import PREFERENCE, make_child, rough_size, row_start
from gaussgroup._numerics.kernels import inlined, jit
from gaussgroup._numerics.kernels.determinants import over
from gaussgroup._support.types import Bits, Complex, Indices, Real

_Tree = tuple[Indices, Indices, Complex, Bits, int]
_Space = tuple[Complex, Bits, tuple[Indices, Indices, Indices], tuple[Complex, Complex], Real, Real, Indices, Complex]


@inlined
def _square(number: complex) -> float:
    return number.real**2 + number.imag**2


@inlined
def _whole_quartet(G: Complex, kept: int, child: Complex, work: Complex) -> complex:
    """Take the last four rows into every minor in one pass, if their own block has two good pivots. Else return 0."""
    a, b, c, d = G[row_start(kept) :], G[row_start(kept + 1) :], G[row_start(kept + 2) :], G[row_start(kept + 3) :]
    ab, ac, ad, bc, bd, cd = b[kept], c[kept], d[kept], c[kept + 1], d[kept + 1], d[kept + 2]
    sign = 1.0
    if rough_size(bd) > max(rough_size(cd), rough_size(ad)):
        b, c, ab, ac, bd, cd, bc, sign = c, b, ac, ab, cd, bd, -bc, -1.0
    elif rough_size(ad) > rough_size(cd):
        a, c, ab, bc, ad, cd, ac, sign = c, a, -bc, -ab, cd, ad, -ac, -1.0
    pfaffian = ab * cd - ac * bd + ad * bc
    if not min(rough_size(cd), rough_size(pfaffian)) > 1e-100:
        return 0j
    first = over(cd.conjugate(), _square(cd))
    second = cd * over(pfaffian.conjugate(), _square(pfaffian))
    ad, bd, largest = ad * first, bd * first, 0.0
    for m in range(kept):
        u, g = d[m] * first, c[m]
        v, h = (b[m] + bc * u - bd * g) * second, a[m] + ac * u - ad * g
        largest = max(largest, rough_size(u), rough_size(v))
        own, source, target = work[4 * m :], G[row_start(m) :], child[row_start(m) :]
        own[0], own[1], own[2], own[3] = u, g, v, h
        for n in range(m):
            target[n] = source[n] + g * work[4 * n] - u * work[4 * n + 1] + h * work[4 * n + 2] - v * work[4 * n + 3]
    return sign * pfaffian if largest <= PREFERENCE else 0j


@inlined
def _last_quartet(G: Complex, x: Bits) -> tuple[complex, complex]:
    """The two values of a node of four rows: with none of them, and with all."""
    a, b, c, d = x[0], x[1], x[2], x[3]
    if (a != b) != (c != d):
        return 0j, 0j
    if a == b == c:
        whole = G[0] * G[5] - G[1] * G[4] + G[2] * G[3]
        return (whole, 1.0 + 0j) if a else (1.0 + 0j, whole)
    # The places of the entry between the two rows in x, and of that between the other two.
    own = 0 if a and b else 1 if a and c else 2 if b and c else 3 if a else 4 if b else 5
    return -G[own], -G[5 - own] if own in (1, 4) else G[5 - own]


@inlined
def _last_sums(G: Complex, x: Bits, factor: complex, weights: Complex, lightness: Real) -> tuple[complex, float, float]:
    none, whole = _last_quartet(G, x)
    none, whole = none * weights[0] * factor, whole * weights[1] * factor
    return (
        none + whole,
        rough_size(none) + rough_size(whole),
        lightness[0] * _square(none) + lightness[1] * _square(whole),
    )


@inlined
def _descend(tree: _Tree, space: _Space) -> tuple[complex, float, float]:
    """The three sums below the node on top of the stack. A node's level is the number of groups that it has left."""
    ends, terms, weights, masks, quartets = tree
    stack, bits, (offsets, sources, turns), (factors, partial), inverses, lightness, places, work = space
    top = level = len(terms)
    moduli, squares = 0.0, 0.0
    factors[top], inverses[top], partial[top], turns[top], sources[top] = 1.0, 1.0, 0.0, 0, offsets[top]
    while True:
        G, x = stack[sources[level] :], bits[level]
        pivots = 0j
        if level == 2 and quartets >= 2 and turns[2] == 0 and not (x[4] | x[5] | x[6] | x[7]):
            pivots = _whole_quartet(G, 4, stack, work)  # most nodes are here or below, so they go without the stack
        if level == 0:
            partial[0] = leaf = factors[0]
            moduli += rough_size(leaf)
            squares += inverses[0] * _square(leaf)
        elif level == 1 and quartets:
            partial[1], size, square = _last_sums(G, x, factors[1], weights, lightness)
            moduli, squares = moduli + size, squares + inverses[1] * square
        elif pivots != 0:
            none, size, square = _last_sums(G, x, factors[2] * weights[2], weights, lightness)
            whole, other_size, other = _last_sums(stack, x, factors[2] * weights[3] * pivots, weights, lightness)
            partial[2], moduli = none + whole, moduli + size + other_size
            squares += inverses[2] * (lightness[2] * square + lightness[3] * other)
        elif terms[level - 1, 0] + turns[level] < terms[level - 1, 1]:
            below, t = level - 1, terms[level - 1, 0] + turns[level]
            turns[level] += 1
            kept = ends[below]
            wanted, child = masks[t, : ends[level] - kept], stack[offsets[below] :]
            active, passed, swaps = 0, 0, 0
            for k in range(len(wanted)):
                active += wanted[k] != x[kept + k]
                swaps += passed
                passed += x[kept + k]
            factor = 1.0 + 0j if not active else 0j
            if active == len(wanted) == 4:
                factor = _whole_quartet(G, kept, child, work) * (-1 if swaps & 1 else 1)
            if factor != 0:
                for m in range(kept):
                    bits[below, m] = x[m]
            else:
                factor, log = make_child(G, x, kept, wanted, child, bits[below], places, work)
                factor = factor * math.exp(log) if log else factor
            if factor != 0:
                sources[below] = offsets[below] if active else sources[level]
                factors[below], inverses[below] = factors[level] * weights[t] * factor, inverses[level] * lightness[t]
                partial[below], turns[below], level = 0.0, 0, below
            continue
        if level == top:
            return partial[top], moduli, squares
        partial[level + 1] += partial[level]  # a sum by subtrees, in which rounding cannot pile up
        level += 1


@jit
def sum_trees(nodes: Complex, x: Bits, tree: _Tree) -> tuple[Complex, Real, Real]:
    """For each node, the sums over all branches of w a, of |w a| within a factor sqrt(2), and of |w| |a|^2.

    The tree is (ends, terms, weights, masks, quartets). Group g has the rows from ``ends[g]`` to ``ends[g + 1]``, and
    the terms from ``terms[g, 0]`` to ``terms[g, 1]``. A branch takes one term of each group: w is the product of their
    weights, and a the node's value for their masks. The first ``quartets`` groups have four rows, and two terms that
    take none and all.
    """
    ends, weights, top = tree[0], tree[2], len(tree[1])
    lightness = np.empty(len(weights))
    for t in range(len(weights)):
        lightness[t] = 1 / abs(weights[t])
    counters, numbers = np.zeros((3, top + 2), np.intp), np.empty((2, top + 1), np.complex128)
    offsets = counters[0]
    for level in range(top + 1):  # a node is made in place from a copy of its parent's rows
        offsets[level + 1] = offsets[level] + row_start(ends[min(level + 1, top)])
    stack, bits = np.empty(offsets[-1], np.complex128), np.empty((top + 1, ends[top]), np.bool_)
    places, work = np.empty(ends[top], np.intp), np.empty(4 * ends[top], np.complex128)
    by_level = (offsets, counters[1], counters[2]), (numbers[0], numbers[1]), np.empty(top + 1)
    space = (stack, bits, *by_level, lightness, places, work)
    values, moduli, squares = np.empty(len(x), np.complex128), np.empty(len(x)), np.empty(len(x))
    for s in range(len(x)):
        for m in range(nodes.shape[1]):
            stack[offsets[top] + m] = nodes[s, m]
        for m in range(ends[top]):
            bits[top, m] = x[s, m]
        values[s], moduli[s], squares[s] = _descend(tree, space)
    return values, moduli, squares
