"""Unbiased estimates of amplitudes: the heavy branches are summed exactly, and the others drawn by weight.

The *order* of a branch is the number of gates in which it does not take the heaviest term.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from gaussgroup._branches import amplitudes, shaking, work
from gaussgroup._branches.expansion import Expander, Expansion, Path, Walker, by_pattern
from gaussgroup._branches.minors import RESOLUTION, Matrix, Sums, logarithm
from gaussgroup._support.progress import progress
from gaussgroup._support.types import Bits, Complex, Indices, Real

_MOST_EXACT = 2**20
_BATCH_ENTRIES = 2**22
_MOST_SHARED_ROWS = 3000
_ROUNDING = 1e-14  # a standard error above this covers what cancellation inside a branch can leave
_TWIN_SAMPLES = 32


class _Branches:
    """The branches of an expansion as rows of digits: one term for each choice, and then one for each group."""

    def __init__(self, expansion: Expansion, frames: Complex, bits: Indices) -> None:
        self.expansion = expansion
        self.bras = amplitudes.bras_of(shaking.frames(frames) if expansion.shaken else frames, bits)
        self.logs = expansion.log_weights
        self.heaviest = np.array([logs.real.argmax() for logs in self.logs], np.intp)
        totals = [float(np.logaddexp.reduce(logs.real)) for logs in self.logs]
        self.log_total = sum(totals)
        # For each gate the chance of each of its terms, but zero for the heaviest.
        self.others = [np.exp(logs.real - total) for logs, total in zip(self.logs, totals, strict=True)]
        for chances, term in zip(self.others, self.heaviest, strict=True):
            chances[term] = 0.0

    def low_orders(self, budget: int) -> list[Indices]:
        """All branches of order 0, 1, ..., as far as they fit the budget, each as its pairs (gate, term)."""
        pairs = np.array([(g, t) for g, chances in enumerate(self.others) for t in np.flatnonzero(chances)], np.intp)
        orders = [np.zeros((1, 0, 2), np.intp)]
        firsts = np.zeros(1, np.intp)  # for each branch, the first pair on a later gate
        while len(pairs) and 0 < (counts := len(pairs) - firsts).sum() <= budget - sum(map(len, orders)):
            parents = np.repeat(np.arange(len(counts)), counts)
            added = pairs[np.arange(len(parents)) - (np.cumsum(counts) - len(pairs))[parents]]
            orders.append(np.concatenate([orders[-1][parents], added[:, None]], axis=1))
            firsts = np.searchsorted(pairs[:, 0], added[:, 0], side="right")
        return orders

    def tails(self, order: int) -> Real:
        """Entry [g, r] is the share of the weight in which the gates from g on have an order of r or more."""
        table = np.zeros((len(self.logs) + 1, order + 1))
        table[:, 0] = 1.0
        for g in reversed(range(len(self.logs))):
            chance = self.others[g].sum()
            table[g, 1:] = chance * table[g + 1, :-1] + (1 - chance) * table[g + 1, 1:]
        return table

    def sum_listed(self, pairs: Indices) -> tuple[Sums, Real]:
        digits = np.tile(self.heaviest, (len(pairs), 1))
        digits[np.arange(len(pairs))[:, None], pairs[:, :, 0]] = pairs[:, :, 1]
        return self._sums(digits, None)

    def sum_drawn(self, tails: Real, count: int, rng: np.random.Generator) -> tuple[Sums, Real]:
        """Branches of the last order in the table or higher, drawn by weight. Each stands for all of them."""
        digits, missing = np.tile(self.heaviest[:, None], count), np.full(count, tails.shape[1] - 1)
        for g, chances in enumerate(self.others):
            leaving = chances.sum() * tails[g + 1, np.maximum(np.arange(tails.shape[1]) - 1, 0)]
            leaving = np.divide(leaving, tails[g], out=np.ones_like(leaving), where=tails[g] > 0)
            which = np.flatnonzero(rng.random(count) < leaving[missing])
            bounds = np.cumsum(chances)
            digits[g, which] = np.searchsorted(bounds[:-1], bounds[-1] * rng.random(len(which)), side="right")
            missing[which] = np.maximum(missing[which] - 1, 0)
        return self._sums(digits.T, self.log_total + math.log(tails[0, -1]))

    def _sums(self, digits: Indices, log_size: float | None) -> tuple[Sums, Real]:
        """For each bra the sums of w a, with sum |w a|^2 as their squares, and the log of the largest |a|.

        With ``log_size``, that takes the place of each log |w|.
        """
        weights = sum((logs[terms] for logs, terms in zip(self.logs, digits.T, strict=True)), np.zeros(len(digits)))
        weights = weights + 0j if log_size is None else log_size + 1j * weights.imag
        expansion, cut = self.expansion, len(self.expansion.choices)
        wanted = expansion.applied(digits[:, cut:])
        each = Sums.zeros(len(self.bras) * len(digits))  # summed over the starts, which are not drawn
        for start, first in enumerate(expansion.starts):
            walker, logs = Walker(expansion), np.empty((len(self.bras), len(digits)), complex)
            for pattern, members in by_pattern(digits[:, :cut]):
                path = walker.path([start, *pattern])._replace(log=first.log)
                logs[:, members] = self._minors(path, wanted[members])
            each.add(slice(None), Sums(logs.real.ravel(), np.exp(1j * logs.imag).ravel(), np.ones(1), np.zeros(1)))
        logs = each.logs.reshape(len(self.bras), len(digits))
        scale = (logs.real + weights.real).max(axis=1)
        terms = np.exp(logs + weights - np.where(scale > -np.inf, scale, 0.0)[:, None])
        squares = 2 * scale + logarithm((np.abs(terms) ** 2).sum(axis=1))
        return Sums(scale, terms.sum(axis=1), np.abs(terms).sum(axis=1), squares), logs.real.max(axis=1)

    def _minors(self, path: Path, wanted: Bits) -> Complex:
        """The log of each bra's amplitude in each branch of one path. They share a matrix if that is cheaper."""
        from gaussgroup._branches.elimination import chosen_minors

        used, sizes = wanted.any(axis=0), wanted.sum(axis=1)
        rows, modes = int(used.sum()), self.expansion.modes
        if len(wanted) > 1 and (rows > _MOST_SHARED_ROWS or rows**2 > ((sizes + modes + 30) ** 2).sum()):
            return np.hstack([self._minors(path, row[None]) for row in wanted])
        matrix = Matrix(path._replace(columns=path.columns[:, used]), np.arange(rows), self.expansion.conserving)
        logs = np.full((len(self.bras), len(wanted)), -np.inf + 0j)
        for parity in np.unique(sizes % 2).tolist():
            members = np.flatnonzero(sizes % 2 == parity)
            own = np.ascontiguousarray(wanted[members][:, used])
            for index, bra in enumerate(self.bras):
                (G,), (x,), (log,), _ = matrix.nodes(bra[None], parity)
                if log.real > -np.inf:
                    logs[index, members] = log + chosen_minors(G, x, own)
        return logs


def estimate(
    expander: Expander,
    frames: Complex,
    bits: Indices,
    samples: int,
    rng: np.random.Generator,
    executor: Executor | None,
) -> tuple[Complex, Real]:
    """For each row of bits, the logs of the estimate and of its standard error."""
    expansion, seed = expander(False), int(rng.integers(2**63))
    logs, errors = _estimate(_Branches(expansion, frames, bits), samples, seed, executor)
    # Terms can cancel inside every branch, which no spread shows. A few branches with other rounding errors do.
    suspect = (errors < expansion.log_norm + math.log(_ROUNDING)) & (logs.real > -np.inf)
    if suspect.any():
        twins = (_Branches(own, frames, bits[suspect]) for own in (expansion, expander(True)))
        first, second = (_estimate(twin, min(samples, _TWIN_SAMPLES), seed, executor)[0] for twin in twins)
        errors[suspect] = np.logaddexp(errors[suspect], amplitudes.log_rounding(first, second))
    return logs, errors


def _estimate(branches: _Branches, samples: int, seed: int, executor: Executor | None) -> tuple[Complex, Real]:
    expansion, strings = branches.expansion, len(branches.bras)
    orders = branches.low_orders(min(samples, _MOST_EXACT))
    tails = branches.tails(len(orders))
    width = sum(len(group.operators) for group in expansion.groups) + len(branches.logs) + 8 * strings + 1
    size = max(1, min(_BATCH_ENTRIES // width, 256 if expansion.choices else 2**15))
    listed = [pairs[start : start + size] for pairs in orders for start in range(0, len(pairs), size)]
    starts = range(0, samples if tails[0, -1] else 0, size)

    def tasks() -> Iterator[functools.partial[tuple[Sums, Real]]]:
        for pairs in listed:
            yield functools.partial(branches.sum_listed, pairs)
        for start in starts:
            own = np.random.default_rng([seed, start])
            yield functools.partial(branches.sum_drawn, tails, min(size, samples - start), own)

    exact, drawn, largest = Sums.zeros(strings), Sums.zeros(strings), np.full(strings, -np.inf)
    count = len(listed) + len(starts)
    for index, (sums, top) in enumerate(progress(work.results(tasks(), count, executor), "blocks of branches", count)):
        (exact if index < len(listed) else drawn).add(slice(None), sums)
        largest = np.maximum(largest, top)
    errors = exact.scale + logarithm(RESOLUTION / 10 * exact.moduli)
    if starts:
        # A rare branch may not have been drawn at all. Allow for one as large as any seen, or as the input's norm.
        bound = np.where(largest > -np.inf, largest, expansion.log_norm)
        unseen = bound + branches.log_total + math.log(tails[0, -1])
        scale = np.where(drawn.scale > -np.inf, drawn.scale, 0.0)
        spread = np.exp(drawn.log_squares - 2 * scale) - np.abs(drawn.values) ** 2 / samples
        log_spread = 2 * scale + logarithm(np.maximum(spread, 0.0))
        variances = np.logaddexp(log_spread, 2 * unseen) - math.log(samples * (samples - 1))
        errors = np.logaddexp(2 * errors, variances) / 2
        exact.add(slice(None), drawn._replace(scale=drawn.scale - math.log(samples)))
    return exact.logs, errors
