"""Projection on a fermionic occupation, and the error that it amplifies where it leaves little.

That error goes into the element's twin, and so stays with the term through gates, sums and files. But a term of
negligible weight must not make a later product refuse the whole sum. So the twin's distance is capped, and a term
without six digits gets the distance ``_MARK`` instead. It is refused only when a sum in which it counts is normalised,
enlarged, reduced, or multiplied by an operator that is not unitary.
"""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._core import law
from gaussgroup._core.law import Element
from gaussgroup._states import precision
from gaussgroup._states.gram import Terms
from gaussgroup._states.overlaps import Ket
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Real
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Structure

_ROUNDING = 1e-12  # a projection shorter than this, or than the error of M, has no direction

# Distances of a twin in the Frobenius norm, which gates keep. Its noise is about ten times the real error.
_CAP = 1e-7
_MARK = 2e-8
_UNRESOLVED = 4e-6
_SAME_DISTANCE = 1e-3
_MOST_UNRESOLVED = 1e-4  # the weight up to which a term without six digits may be enlarged


def projected(terms: Terms, mode: int, occupation: int) -> Terms:
    """The part with this occupation of a fermionic mode. Each term stays Gaussian, or vanishes and is left out.

    With U^dag a U |0> = B.a^dag |0>, the filled part is a^dag a U|0> = |B| gamma U Gamma |0>. Here gamma = a + a^dag,
    and Gamma is the unit Majorana operator that creates B / |B|. For the empty part a^dag takes the place of a.
    """
    logs, kets = [], []
    for log_weight, ket in zip(*terms, strict=True):
        structure, T, twin = ket.element.structure, ket.element.T, ket.element.twin
        q = structure._coordinates[0]
        created, noisy = (_created(structure, matrix, mode, occupation) for matrix in (T, twin))
        length = float(np.linalg.norm(created))
        if length > max(_ROUNDING, largest(twin[q[mode], :-2] - T[q[mode], :-2])):
            inner, outer = created / length, np.zeros(len(created))
            outer[q[mode]] = 1.0
            Gamma, gamma = (law.reflection(structure, math.sqrt(2) * w) for w in (inner, outer))
            element = law.product(gamma, law.product(ket.element, Gamma))
            # A short projection amplifies the error of its direction. An entry that cancels exactly is taken as exact.
            noisy = np.where(created != 0, noisy, 0.0)
            noisy /= max(float(np.linalg.norm(noisy)), _ROUNDING)
            images = gamma.T[:-2, :-2] @ (twin[:-2, :-2] @ np.column_stack([noisy, -inner]))
            logs.append(log_weight + math.log(length))
            kets.append(Ket(_with_error(element, 2 * images @ np.array([noisy, inner]), _distance(ket.element))))
    return Terms(np.array(logs, complex), tuple(kets))


def _created(structure: Structure, T: Real, mode: int, occupation: int) -> Real:
    """The real and imaginary parts of B, in the places of q and p."""
    q, p = structure._coordinates
    row = T[q[mode], :-2] + (1j if occupation else -1j) * T[p[mode], :-2]
    B, parts = (row[q] + 1j * row[p]) / 2, np.empty(len(row))
    parts[q], parts[p] = B.real, B.imag
    return parts


def _distance(element: Element) -> float:
    fermionic = element.structure._squares > 0
    return float(np.linalg.norm((element.twin - element.T)[:-2][fermionic]))


def _is_at(distance: float, level: float) -> bool:
    return math.isclose(distance, level, rel_tol=_SAME_DISTANCE)


def _at_distance(element: Element, target: float) -> Element:
    """The element with its fermionic twin moved to this distance, along the direction in which it lies."""
    part, _, xi = element.structure._sectors[-1]
    step = (element.twin - element.T)[xi, xi]
    if not step.any():
        step = element.T[xi, xi] @ part.Omega
    twin = element.twin.copy()
    twin[xi, xi] = element.T[xi, xi] + step * (target / np.linalg.norm(step))
    return element._replace(twin=twin)


def _with_error(element: Element, error: Real, before: float) -> Element:
    """The element with a further error of M in its twin, whose distance was ``before``."""
    twin = element.twin.copy()
    twin[:-2, :-2] += error
    element = element._replace(twin=twin)
    distance = _distance(element)
    limit = _UNRESOLVED / 10 if _is_at(before, _CAP) else _UNRESOLVED  # a capped distance hides part of the error
    target = _MARK if _is_at(before, _MARK) or distance > limit else min(distance, max(_CAP, before))
    return element if distance == target else _at_distance(element, target)


def inheriting(element: Element, *sources: Element) -> Element:
    """An element that was made from others by more than gates, with the mark or the cap that one of them has."""
    before = [_distance(source) for source in sources]
    if any(_is_at(distance, _MARK) for distance in before):
        return _at_distance(element, _MARK)
    if any(_is_at(distance, _CAP) for distance in before):
        return _at_distance(element, _MARK if _distance(element) > _UNRESOLVED / 10 else _CAP)
    return element


def log_hidden(element: Element) -> float:
    """The log of the factor by which a mark or a cap may understate the error of an element."""
    distance = _distance(element)
    if _is_at(distance, _MARK):
        return -math.log(_MARK)
    return math.log(_UNRESOLVED / 10 / _CAP) if _is_at(distance, _CAP) else 0.0


def log_unresolved(terms: Terms) -> float:
    """The log of the total weight of the terms to which a projection has left no six digits."""
    marked = [log.real for log, ket in zip(*terms, strict=True) if _is_at(_distance(ket.element), _MARK)]
    return precision.log_total(np.array(marked)) if marked else -math.inf


def require_not_enlarged(terms: Terms) -> None:
    """Refuse a sum in which a factor has made the terms without six digits large enough to show in its numbers."""
    if log_unresolved(terms) > math.log(_MOST_UNRESOLVED) + max(terms.log_scale, 0.0):
        raise unresolved("enlarged")


def unresolved(how: str) -> PrecisionError:
    return PrecisionError(
        f"the {how} sum would not be right to 1e-6: a projection has left too little of it for double precision. "
        "Treat that outcome as impossible"
    )
