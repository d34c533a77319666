"""An expectation value in one Gaussian state, in many digits, for when its terms cancel too far for floats.

Such a value may depend gently on the state, as a variance that a symmetry makes zero does. Two things then spoil it:
the rounding of Wick's sum, and that a rounded M breaks the canonical relations. So the rows of M that the operator
reads are moved back on the group, and the sum is taken in ``Decimal``.

That move is as large as the rows' defect, which squeezing makes e^(2r) times their rounding. Any other value then comes
out far worse than in floats, so a result may be used only once the twins have confirmed it.
"""

from __future__ import annotations

import decimal
import math
from decimal import Decimal

import numpy as np

from gaussgroup._core.law import Element
from gaussgroup._states import wick
from gaussgroup._states.operators import Polynomial
from gaussgroup._support.types import Array, Indices, Real
from gaussgroup.structures import Structure

_CONTEXT = decimal.Context(120, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_LOG_MOST_MISSED = 80 * math.log(10)  # which leaves 24 digits to spare
_MOST_PRODUCTS = 2**16
_NEWTON_STEPS = 5

_decimals = np.frompyfunc(Decimal, 1, 1)


class _Long:
    """A complex number in many digits, with just the arithmetic that Wick's theorem needs."""

    def __init__(self, real: Decimal | float, imag: Decimal | float) -> None:
        self.real, self.imag = Decimal(real), Decimal(imag)

    def __add__(self, other: _Long | complex) -> _Long:
        return _Long(self.real + Decimal(other.real), self.imag + Decimal(other.imag))

    def __mul__(self, other: _Long | complex) -> _Long:
        real, imag = Decimal(other.real), Decimal(other.imag)
        return _Long(self.real * real - self.imag * imag, self.real * imag + self.imag * real)

    __radd__, __rmul__ = __add__, __mul__

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)


_longs = np.frompyfunc(_Long, 2, 1)


def _in_use(structure: Structure, operator: Polynomial) -> tuple[Indices, Indices]:
    """The forms that occur in a word, and the places in xi of all the modes that these touch."""
    forms = np.unique(np.concatenate([np.zeros(0, np.intp), *(words.ravel() for _, words in operator.groups)]))
    modes = operator.forms[forms][:, structure._coordinates].any(axis=(0, 1))
    return forms, structure._coordinates[:, modes].ravel()


def can_mend(structure: Structure, operator: Polynomial, log_missed: float) -> bool:
    """Whether the digits suffice where floats miss the accuracy by this factor, and the work is about a second."""
    if not (log_missed < _LOG_MOST_MISSED and 0 < operator.degree <= wick.LONGEST_EXPANSION):
        return False
    forms, places = _in_use(structure, operator)
    pairings = sum(words.size * 1.6 ** words.shape[1] for _, words in operator.groups)
    return pairings + max(len(forms), len(places)) ** 2 * 2 * structure.modes <= _MOST_PRODUCTS


def _times(rows: Array, permutation: Real) -> Array:
    """The product with a permutation matrix that has signs."""
    return np.asarray(rows[:, np.abs(permutation).argmax(axis=0)] * permutation.sum(axis=0).astype(int))


def _canonical_rows(element: Element, places: Indices) -> Array:
    """These rows of M, after Newton's steps towards M form M^T = form."""
    form, rows = element.structure._form, np.asarray(_decimals(element.M[places]))
    for _step in range(_NEWTON_STEPS):
        nearly_one = _times(_times(rows, form) @ rows.T, form[np.ix_(places, places)].T)
        rows = (3 * rows - nearly_one @ rows) / 2
    return np.asarray(rows)


def expectation(element: Element, operator: Polynomial) -> complex:
    """<0| U^dag O U |0>."""
    structure = element.structure
    used, places = _in_use(structure, operator)
    forms = operator.forms[np.ix_(used, places)].astype(object)
    anticommuting = np.asarray(forms[:, structure._squares[places] > 0].any(axis=1), bool)
    with decimal.localcontext(_CONTEXT):
        rows = _canonical_rows(element, places)
        # For both statistics, the vacuum has <xi xi> = (1 + i Omega) / 2.
        two_point = _longs(rows @ rows.T / 2, _times(rows, structure._standard.J) @ rows.T / 2)
        means, pairs = forms @ _longs(element.z[places], 0.0), forms @ two_point @ forms.T
        source = wick.Contractions(structure, 0j, means, pairs, anticommuting, used[:0], len(used))
        total = _Long(0.0, 0.0)
        for coefficients, words in operator.groups:
            expansion = wick.Expansion(source, list(np.searchsorted(used, words).T))
            total = sum(coefficients.astype(object) * expansion.moment(expansion.everything), total)
    return complex(total.real, total.imag)
