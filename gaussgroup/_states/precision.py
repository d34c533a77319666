"""The check that a number read from states is right to 1e-6, however its terms cancel.

A rough bound clears nearly every call at no cost. Otherwise the number is computed again from the twins of the
elements (see ``affine``), with fresh noise on them, on the weights and on the coefficients. The change shows the
error, whether it was inherited, or arises in the contractions or in the sum. Sizes are logs, as weights may be huge.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from gaussgroup._core import affine, law
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import EPS, exp_of_log
from gaussgroup._numerics.scaled import Scaled, finite_size, log_of, log_sum, scaled_sum
from gaussgroup._states.gram import Terms
from gaussgroup._states.operators import Polynomial
from gaussgroup._states.overlaps import Extent, Ket
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Complex, Real
from gaussgroup.errors import PrecisionError

LOG_FLOOR = math.log(1e-9)
"""An error below this fraction of the operator's coefficients is accepted, so that a true zero is not refused."""

_RERUNS = 3  # one alone may come out equal by chance
_MARGIN = 2.0
_SHORT_BITS = 24  # rounding all but never gives a number with so few
_LOG_CLEAR = math.log(1e4)  # if the bound misses by less, and a rerun passes by more, one is enough


class Shake:
    """The noise of one rerun. It treats equal inputs alike."""

    def __init__(self, rounds: int) -> None:
        self._rounds = rounds
        self._kets: dict[Ket, Ket] = {}

    def matrix(self, matrix: Real) -> Real:
        """An affine matrix or generator."""
        for _round in range(self._rounds):
            matrix = affine.jitter(matrix)
        return matrix

    def element(self, element: Element) -> Element:
        T = self.matrix(element.twin)
        charts = law.charts_at(element.structure, T, element.bits)
        turn = sum(
            (new.log_amplitude - old.log_amplitude).imag for new, old in zip(charts, element.charts, strict=True)
        )
        if not math.isfinite(turn):
            raise affine.lost("the phase", 1.0, affine.STRONG_SQUEEZING)
        return Element(element.structure, T, T, charts, element.root * exp_of_log(1j * math.remainder(turn, math.pi)))

    def terms(self, terms: Terms) -> Terms:
        for ket in terms.kets:
            if ket not in self._kets:
                self._kets[ket] = Ket(self.element(ket.element))
        noise = _weight_noise(terms) * self._pattern(len(terms.kets), 0)
        return Terms(terms.log_weights + noise, tuple(self._kets[ket] for ket in terms.kets))

    def polynomial(self, polynomial: Polynomial) -> Polynomial:
        """Noise on the coefficients shows a cancellation between terms even where the value is stationary."""
        groups = [
            (coefficients * (1 + 2 * EPS * self._pattern(len(words), index)), words)
            for index, (coefficients, words) in enumerate(polynomial.groups)
        ]
        return polynomial._replace(groups=groups)

    def inputs(self, polynomial: Polynomial) -> Polynomial:
        """Noise for a sum that does not round, and so only on what may have been rounded before.

        A short binary fraction is taken at its word, and coefficients with equal digits get equal noise.
        """
        groups = []
        for coefficients, words in polynomial.groups:
            parts = np.frexp([coefficients.real, coefficients.imag])[0]
            rounded = (np.ldexp(parts, _SHORT_BITS) % 1).any(axis=0)
            last_digits = (np.ldexp(np.abs(parts), 53) % 1009).sum(axis=0)  # these tell 0.3 from 0.1 * 3
            pattern = np.exp(1j * (last_digits + 7.0 * self._rounds) ** 2)
            groups.append((coefficients * (1 + 2 * EPS * rounded * pattern), words))
        return Polynomial(polynomial.forms * (1 + 2 * EPS), groups)  # the forms of ladder operators hold sqrt(2)

    def _pattern(self, count: int, salt: int) -> Complex:
        return np.asarray(np.exp(1j * (np.arange(count) + 7.0 * self._rounds + 31.0 * salt) ** 2))


def _weight_noise(terms: Terms) -> Real:
    return np.asarray(EPS * (1 + np.abs(np.nan_to_num(terms.log_weights, neginf=0.0))))


def log_total(log_sizes: Real) -> float:
    """The log of a sum of positive numbers."""
    return log_sum(log_sizes.astype(complex)).real


def log_bound(log_sizes: Real, *sums: Terms) -> float:
    """The log of a generous estimate of the error of an operator between sums, or of one sum's amplitude.

    ``log_sizes[d]`` is the log of the operator's coefficients, in modulus, on the terms with d bosonic factors.
    """
    kets = {ket for terms in sums for ket in terms.kets}
    noise, squeezing, shift = extent = Extent(*map(max, zip(*(ket.extent for ket in kets), strict=True)))
    noise += max(largest(_weight_noise(terms)) for terms in sums)
    degrees = np.arange(len(log_sizes))
    reach = np.log(shift + squeezing * np.sqrt(np.maximum(1.0, degrees / 5))) if extent.is_bosonic else 0.0
    log = math.log(noise) + log_total(log_sizes + degrees * reach + np.log1p(degrees))
    if len(kets) > 1 or len(sums) == 1:  # between a state and itself there is no Gaussian integral to go wrong
        log += extent.log_conditioning
    return log + sum(log_total(terms.log_weights.real) for terms in sums)


def _log_size(number: Scaled) -> float:
    return number[0].real + log_of(finite_size(number[1])).real


def require_accurate(
    what: str,
    found: Sequence[Scaled],
    rerun: Callable[[Shake], Sequence[Scaled]],
    log_bound: float,
    log_floor: float,
    log_norms: Callable[[], float] = lambda: 0.0,
) -> None:
    """Raise unless each array is right to 1e-6 of its largest entry, or to exp(log_floor).

    The floor grows with the norms of the vectors, where these exceed 1. They are costly, and asked for last.
    """
    limits = [max(math.log(affine.ACCURACY) + _log_size(array), log_floor) for array in found]
    if log_bound <= min(limits):
        return
    for rounds in range(1, _RERUNS + 1):
        clear = log_bound <= min(limits) + _LOG_CLEAR
        for array, (log, other), limit in zip(found, rerun(Shake(rounds)), limits, strict=True):
            error = math.log(_MARGIN) + _log_size(scaled_sum([array, (log, -other)]))
            clear &= error <= limit - _LOG_CLEAR
            if error > limit and error > log_floor + log_norms():
                size = math.exp(min(error - max(_log_size(array), error), 0.0))
                raise PrecisionError(
                    f"{what} would be off by about {size:.1g} of its size, and at most {affine.ACCURACY:g} is "
                    "accepted: its terms cancel too far for double precision, because the squeezing, displacement "
                    "or time is large, or the states of a sum are nearly equal. Use smaller parameters, or terms "
                    "that differ more"
                )
        if clear:
            return
