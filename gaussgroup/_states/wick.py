"""Wick's theorem between two Gaussian states, orthogonal ones included.

With V = U_a^dag U_b = gamma_x V' in its chart,

    <a| O_1 ... O_k |b> = <0| (U_a^dag O_1 U_a) ... (U_a^dag O_k U_a) gamma_x V' |0>.

The amplitude <0|V'|0> is far from zero even if <a|b> vanishes, so the ordinary theorem applies to the right side.
The Majorana operators of gamma_x are simply a tail of further factors. Bosons have no tail, and fermions no means.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gaussgroup._core import amplitudes
from gaussgroup._numerics.hafnians import log_fock_coefficient
from gaussgroup._numerics.linalg import LOG_ZERO, log_pfaffian, log_sign
from gaussgroup._numerics.ordered_moments import log_ordered_moment
from gaussgroup._numerics.scaled import finite_size, plain_number
from gaussgroup._states.operators import Groups, Polynomial
from gaussgroup._states.overlaps import Ket, log_amplitude_in_chart, relative
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Bits, Complex, Indices
from gaussgroup.structures import Fermions, Structure

_SAFE_PIVOT = 0.25
_ZERO_PIVOT = 1e-30
LONGEST_EXPANSION = 18


class Contractions(NamedTuple):
    """Means and ordered connected pairs of some forms followed by the tail, in units of exp(log_weight).

    The first ``forms`` indices are the forms. ``tail`` lists those of the later ones that are still in use. In a stack,
    ``means`` and ``pairs`` have a leading axis.
    """

    structure: Structure
    log_weight: complex
    means: Complex
    pairs: Complex
    anticommuting: Bits
    tail: Indices
    forms: int


def contractions(bra: Ket, ket: Ket, forms: Complex, degree: int, may_underflow: bool) -> Contractions:
    """What products of up to ``degree`` of the forms need. Each form must lie in one sector. O(N^3)."""
    structure, V = bra.element.structure, relative(bra, ket)
    q, p = structure._coordinates
    flipped = q[V.bits]
    M_bra, M_ket, M_rows = bra.element.T[:-2, :-2], ket.element.T[:-2, :-2], V.T[flipped, :-2]
    # Each factor as the bra sees it, and as the ket does. A pair is then a product without cancellation.
    left = np.vstack([forms @ M_bra, math.sqrt(2) * np.equal.outer(flipped, np.arange(len(M_bra)))])
    right = np.vstack([forms @ (M_ket - 2 * M_bra[:, flipped] @ M_rows), -math.sqrt(2) * M_rows])
    lowering = (left[:, q] - 1j * left[:, p]) / math.sqrt(2)
    raising = (right[:, q] + 1j * right[:, p]) / math.sqrt(2)

    _, beta = amplitudes.coherent_amplitudes(structure, V.T)
    means = np.concatenate([forms @ bra.element.T[:-2, -2], np.zeros(len(flipped))], dtype=complex)
    pairs = np.zeros((len(left),) * 2, complex)
    for (_, modes, _), chart in zip(structure._sectors, V.charts, strict=True):
        carried = lowering[:, modes] @ chart.R.T
        means += carried @ beta[modes]
        pairs += (-1) ** chart.odd * carried @ raising[:, modes].T

    finite_size(pairs)
    finite_size(means)
    log_factor, tail = _shorten(pairs, np.arange(len(forms), len(left)), degree)
    log_weight = log_amplitude_in_chart(V, may_underflow) + log_factor
    anticommuting = np.asarray(left[:, structure._squares > 0].any(axis=1))
    return Contractions(structure, log_weight, means, pairs, anticommuting, tail, len(forms))


def mirrored(source: Contractions, adjoints: Indices) -> Contractions:
    """The contractions with bra and ket exchanged, for forms among which form f has the adjoint ``adjoints[f]``."""
    kept, count = np.concatenate([adjoints, source.tail[::-1]]), source.forms
    pairs = source.pairs.take(kept, 0).take(kept, 1).conj().T
    pairs[:count, count:] = pairs[count:, :count].T  # the tail returns to the right end
    means, tail = source.means[kept].conj(), np.arange(count, len(kept))
    return Contractions(
        source.structure, source.log_weight.conjugate(), means, pairs, source.anticommuting[kept], tail, count
    )


def stacked(sources: Sequence[Contractions]) -> Contractions:
    """The contractions of the same forms between several pairs of states, whose tails have one length; no weight."""
    first = sources[0]
    places = [np.concatenate([np.arange(first.forms), source.tail]) for source in sources]
    means = np.array([source.means[kept] for source, kept in zip(sources, places, strict=True)])
    pairs = np.array([source.pairs.take(kept, 0).take(kept, 1) for source, kept in zip(sources, places, strict=True)])
    tail = np.arange(first.forms, means.shape[1])
    return Contractions(first.structure, 0j, means, pairs, first.anticommuting[places[0]], tail, first.forms)


def _shorten(pairs: Complex, tail: Indices, degree: int) -> tuple[complex, Indices]:
    """Integrate out pairs of the tail, the largest contraction first, by Schur complements in place.

    Dividing by a small pivot is harmless while ``degree`` factors remain, since these bring the same small number
    back into every term. So only that many are kept, and only if their contractions are small.
    """
    log = 0j
    while len(tail) > 1:
        sizes = np.triu(np.abs(pairs[np.ix_(tail, tail)]), 1)
        first, second = divmod(int(sizes.argmax()), len(tail))
        if sizes[first, second] < _SAFE_PIVOT and len(tail) <= degree:
            break
        if sizes[first, second] < _ZERO_PIVOT:
            return LOG_ZERO, tail[:0]
        j, k = tail[first], tail[second]
        pivot = complex(pairs[j, k])
        update = np.outer(pairs[:, k], pairs[:, j] / pivot)
        pairs += update - update.T
        log += cmath.log(pivot) + log_sign(first + second + 1)
        tail = np.delete(tail, [first, second])
    return log, tail


class Expansion:
    """The moments of a product and of all its sub-products, for arrays of words at once.

    ``columns[k]`` numbers the form of the k-th factor; the columns broadcast against each other. For a stack of
    contractions their last axis has length 1, and that of the moments runs over the stack.
    """

    def __init__(self, source: Contractions, columns: Sequence[Indices]) -> None:
        self.source = source
        self.columns = [*columns, *map(np.asarray, source.tail)]
        self.members = tuple(map(np.arange, source.means.shape[:-1]))
        self.everything = tuple(range(len(self.columns)))
        self._has_means = bool(source.means.any())
        self._odd = [_collapsed(source.anticommuting[column]) for column in self.columns]
        self._words = math.prod(np.broadcast_shapes(*{column.shape for column in (*self.columns, *self.members)}))
        self._known: dict[tuple[int, ...], Any] = {(): 1.0 + 0j}

    def moment(self, factors: tuple[int, ...]) -> Any:
        """<product of these factors> in units of the weight."""
        if factors not in self._known:
            count = len(factors)
            if count % 2 and not self._has_means:
                return 0j
            # The expansion visits about 1.6^count sub-products, but serves all words together.
            long = count > LONGEST_EXPANSION or 30 * self._words < count * 1.6**count
            floats = self.source.pairs.dtype != object  # Pfaffians and hafnians take nothing else
            self._known[factors] = self._word_by_word(factors) if long and floats else self._expanded(factors)
        return self._known[factors]

    def removals(self, factors: tuple[int, ...]) -> list[tuple[Indices, Any, tuple[int, ...]]]:
        """For each factor: its column, the sign of moving it to the front, and the other factors."""
        found, passed = [], False
        for place, factor in enumerate(factors):
            sign = 1.0 - 2.0 * (passed & self._odd[factor])
            found.append((self.columns[factor], sign, factors[:place] + factors[place + 1 :]))
            passed = passed ^ self._odd[factor]
        return found

    def _expanded(self, factors: tuple[int, ...]) -> Any:
        first = self.columns[factors[0]]
        total = self.source.means[*self.members, first] * self.moment(factors[1:]) if self._has_means else 0j
        for partner, sign, others in self.removals(factors[1:]):
            total = total + sign * self.source.pairs[*self.members, first, partner] * self.moment(others)
        return total

    def _word_by_word(self, factors: tuple[int, ...]) -> Complex:
        source = self.source
        shape = np.broadcast_shapes(source.means.shape[:-1], *{self.columns[factor].shape for factor in factors})
        words = np.stack([np.broadcast_to(self.columns[factor], shape) for factor in factors], axis=-1)
        moments = np.empty(shape, complex)
        for index in np.ndindex(shape):
            word, log = words[index], 0j
            if self.members:
                source = source._replace(means=self.source.means[index[-1]], pairs=self.source.pairs[index[-1]])
            for part, _, _ in source.structure._sectors:
                own = word[source.anticommuting[word] == (part._squares[0] > 0)]
                log += _log_moment(part, source, own) if len(own) else 0j
            moments[index] = plain_number(log, "a product of operators", "rescale its forms")
        return moments


def _collapsed(flags: Bits) -> Any:
    """One bool in place of an array of equal ones, which saves arrays of signs."""
    return bool(flags.all()) if flags.all() or not flags.any() else flags


@rule
def _log_moment(structure: Structure, source: Contractions, word: Indices) -> complex:
    """The log of the sum over all pairings of one word: a loop hafnian, or a Pfaffian."""
    forms, places = np.unique(word, return_inverse=True)
    log = log_ordered_moment(source.pairs[np.ix_(forms, forms)], source.means[forms], places, structure.modes)
    if log is not None:
        return log
    starts = np.flatnonzero(np.diff(word, prepend=-1))
    kept, powers = word[starts], np.diff(starts, append=len(word))
    upper, means = np.triu(source.pairs[np.ix_(kept, kept)]), source.means[kept]
    pairs = upper + np.triu(upper, 1).T
    sizes = np.maximum(np.abs(means), np.sqrt(np.abs(pairs).max(axis=1))) + 1e-150
    log = log_fock_coefficient(pairs / np.outer(sizes, sizes), means / sizes, powers)
    return log + float(powers @ np.log(sizes)) + sum(math.lgamma(n + 1) for n in powers) / 2


@_log_moment.register(Fermions)
def _(structure: Fermions, source: Contractions, word: Indices) -> complex:
    return log_pfaffian(source.pairs[np.ix_(word, word)])


def value(source: Contractions, groups: Groups) -> complex:
    """<a| O |b> for a polynomial O, in units of the weight."""
    total = 0j
    for coefficients, words in groups:
        expansion = Expansion(source, list(words.T))
        total += np.sum(coefficients * expansion.moment(expansion.everything))
    return total


def tensor(source: Contractions, axes: Sequence[Indices]) -> Complex:
    """<a| O_1 ... O_k |b> for every choice of O_j among the forms ``axes[j]``, in units of the weight."""
    expansion = Expansion(source, np.ix_(*axes))
    return np.broadcast_to(expansion.moment(expansion.everything), tuple(map(len, axes)))


def _derivatives(source: Contractions, groups: Groups) -> tuple[Complex, Complex, Complex]:
    """The moment of O, and what is left of it when one factor, or two, of each form are taken out."""
    *stack, count = source.means.shape
    constant = np.zeros(stack, complex)
    first, second = np.zeros((*stack, count), complex), np.zeros((*stack, count, count), complex)
    for coefficients, words in groups:
        if stack:
            coefficients, words = coefficients[:, None], words[:, None]
        expansion = Expansion(source, list(np.moveaxis(words, -1, 0)))
        constant += np.sum(coefficients * expansion.moment(expansion.everything), axis=0)
        for inner, sign, others in expansion.removals(expansion.everything):
            inner, signed = np.broadcast_to(inner, coefficients.shape), coefficients * sign
            np.add.at(first, (*expansion.members, inner), signed * expansion.moment(others))
            for outer, next_sign, rest in expansion.removals(others):
                np.add.at(second, (*expansion.members, outer, inner), signed * next_sign * expansion.moment(rest))
    return constant, first, second


def _with_one(vectors: Complex, last: float) -> Complex:
    """Vectors over xi as columns over e = (xi, 1)."""
    return np.concatenate([vectors, np.full((*vectors.shape[:-1], 1), last)], axis=-1)[..., None]


def leading_moments(source: Contractions, groups: Groups) -> Complex:
    """<a| e^j e^k O |b> for e = (xi, 1), in units of the weight. The last 2N forms must be xi itself.

    The two new factors pair with each other or with a factor of O, so O's first two derivatives are all it takes.
    """
    constant, first, second = _derivatives(source, groups)
    xi = slice(source.forms - 2 * source.structure.modes, source.forms)
    pairs, constant = source.pairs[..., xi, :], constant[..., None, None]
    means, linked = _with_one(source.means[..., xi], 1.0), _with_one((pairs @ first[..., None])[..., 0], 0.0)
    result = (constant * means + linked) * means.mT + means * linked.mT
    result[..., :-1, :-1] += constant * pairs[..., xi] + pairs @ second @ pairs.mT
    return np.asarray(result)


def commutator_moments(ket: Ket, operator: Polynomial) -> tuple[complex, Complex]:
    """<O> and <[e^j e^k, O]> in one state. Only the terms that hold an exact commutator are summed."""
    structure, size = ket.element.structure, operator.forms.shape[1]
    forms = np.vstack([operator.forms, np.eye(size)])
    source = contractions(ket, ket, forms, operator.degree, False)
    constant, first, second = _derivatives(source, operator.groups)
    pairs, brackets = source.pairs[-size:], structure._standard.Lambda @ forms.T
    means, linked = _with_one(source.means[-size:], 1.0), _with_one(brackets @ first, 0.0)
    result = means * linked.T + linked * means.T
    result[:-1, :-1] += brackets @ second @ pairs.T + (pairs - brackets) @ second @ brackets.T
    return complex(constant), result
