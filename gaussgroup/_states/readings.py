"""Amplitudes, overlaps, norms and matrix elements of sums of states, each with the check of its precision."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from gaussgroup._core import affine
from gaussgroup._numerics.linalg import EPS, principal
from gaussgroup._numerics.scaled import Scaled, log_sum, plain_array
from gaussgroup._states import gram, long_moments, precision, vanishing, wick
from gaussgroup._states.gram import Norm, Query, Terms
from gaussgroup._states.operators import Groups, Polynomial
from gaussgroup._states.precision import LOG_FLOOR, Shake
from gaussgroup._support.memory import require_memory
from gaussgroup._support.types import Complex, Indices, Real
from gaussgroup.errors import PrecisionError

ROUNDING = 1e-14
"""A squared norm below this fraction of what it would be if nothing cancelled may be the rounding of a zero."""

Products = Sequence[Sequence[Indices]]

_ORDINARY = 1e-4  # such a fraction, for terms that hardly cancel
_ONE = np.ones(1, complex)
_NO_OPERATOR = np.zeros(1)


def log_amplitudes(terms: Terms, out: Indices, exact: bool) -> complex | Complex:
    """log <out|terms>, or an array of them for a stack of occupations."""
    determinant = terms.kets[0].determinant if len(terms.kets) == 1 else None
    if out.ndim == 1:
        if determinant is not None and len(filled := out.nonzero()[0]) == determinant.particles:
            return principal(terms.log_weights.item() + determinant.log_amplitude(filled))
        return _log_amplitude(terms, out, exact)
    logs, quick = np.empty(len(out), complex), np.zeros(len(out), bool)
    if determinant is not None:
        quick = out.sum(axis=1) == determinant.particles
        logs[quick] = determinant.log_amplitudes(out[quick] == 1, terms.log_weights[0])
    logs[~quick] = [_log_amplitude(terms, row, exact) for row in out[~quick]]
    return logs


def _log_amplitude(terms: Terms, out: Indices, exact: bool) -> complex:
    underflow = not exact and gram.may_underflow(terms, terms)

    def compute(terms: Terms) -> complex:
        logs = [ket.log_amplitude_at(out, underflow) for ket in terms.kets]
        return log_sum(terms.log_weights + np.array(logs))

    log, structure = compute(terms), terms.kets[0].element.structure
    photons = int(out[structure._squares[structure._coordinates[0]] < 0].sum())
    if len(terms.kets) > 1 or photons:  # otherwise the element has checked all there is
        bound = precision.log_bound(_NO_OPERATOR, terms) + math.log1p(photons)
        precision.require_accurate(
            "the amplitude",
            [(log, _ONE)],
            lambda shake: [(compute(shake.terms(terms)), _ONE)],
            bound,
            LOG_FLOOR,
            lambda: gram.log_norms(None, terms),
        )
    return log


def log_overlap(bras: Terms, kets: Terms, executor: Executor | None, exact: bool, log_norm: float = 0.0) -> complex:
    """log <bras|kets>, with each divided by exp(log_norm). Unless ``exact``, what underflows may come out as zero."""

    def compute(bras: Terms, kets: Terms) -> complex:
        bras, kets = bras.divided(log_norm), kets.divided(log_norm)
        logs = gram.log_gram(bras, kets, executor, not exact and gram.may_underflow(bras, kets))
        return log_sum(gram.log_weighted(bras, logs, kets))

    log = compute(bras, kets)
    if len(bras.kets) + len(kets.kets) > 2:
        precision.require_accurate(
            "the overlap",
            [(log, _ONE)],
            lambda shake: [(compute(shake.terms(bras), shake.terms(kets)), _ONE)],
            precision.log_bound(_NO_OPERATOR, bras, kets) - 2 * log_norm,
            LOG_FLOOR,
            lambda: gram.log_norms(executor, bras.divided(log_norm), kets.divided(log_norm)),
        )
    return log


def norm(terms: Terms, executor: Executor | None) -> Norm:
    """The squared norm: right to 1e-6 of itself, or else too small to matter and not ``resolved``."""
    found = gram.norm_of(terms, executor)
    if len(terms.kets) == 1 or terms.log_scale == -math.inf:
        return found
    bound = precision.log_bound(_NO_OPERATOR, terms, terms)

    def scaled(norm: Norm) -> list[Scaled]:
        return [(norm.log_scale, np.array([norm.square], complex))]

    def rerun(shake: Shake) -> list[Scaled]:
        return scaled(gram.norm_of(shake.terms(terms), executor))

    def require(log_floor: float) -> None:
        precision.require_accurate("the norm", scaled(found), rerun, bound, log_floor)

    if found.square > (0.0 if len(terms.kets) == 2 else ROUNDING):
        try:
            require(-math.inf)
            return found
        except PrecisionError:
            if found.square > _ORDINARY:  # the terms themselves are in doubt, as are those that a projection leaves
                require(LOG_FLOOR + (found.log_scale + math.log(found.square)) / 2)
                return found._replace(resolved=False)
            if found.square > ROUNDING:
                raise
    if not _is_zero(terms, found, bound):
        raise PrecisionError(
            f"the norm is lost in rounding: terms of size exp({found.log_scale / 2:.3g}) cancel too far for double "
            "precision. Use smaller weights, or terms that differ more"
        )
    return Norm(0.0, 0.0, resolved=False)


def _is_zero(terms: Terms, found: Norm, log_bound: float) -> bool:
    """Whether a norm whose square is no more than rounding is surely below 1e-6."""
    log_size, log_limit = found.log_scale / 2, math.log(affine.ACCURACY)
    # The states' own errors move the vector, and not its squared norm, by their size.
    noise = math.exp(min(log_bound - found.log_scale, 0.0))
    square = abs(found.square) + noise**2 + (EPS if len(terms.kets) > 2 else 0.0)
    if log_size + math.log(square) / 2 <= log_limit:
        return True
    return log_size + math.log(noise) <= log_limit and vanishing.log_norm_bound(terms) <= log_limit


def _value(groups: Groups, source: wick.Contractions) -> Complex:
    return np.array(wick.value(source, groups))


def matrix_element(
    operator: Polynomial, log_sizes: Real, bras: Terms, kets: Terms, executor: Executor | None, log_norm: float
) -> complex:
    """<bras| operator |kets>, with each sum divided by exp(log_norm)."""

    def in_floats(shake: Shake | None, left: Terms, right: Terms) -> list[Scaled]:
        groups = (shake.polynomial(operator) if shake else operator).groups
        query = Query(operator.forms, operator.degree, functools.partial(_value, groups))
        return [gram.total(query, left, right, executor, gram.may_underflow(left, right))]

    def in_many_digits(shake: Shake | None, left: Terms, right: Terms) -> list[Scaled]:
        value = long_moments.expectation(right.kets[0].element, shake.inputs(operator) if shake else operator)
        return [(left.log_weights.item().conjugate() + right.log_weights.item(), np.array(value))]

    try:
        return complex(_checked(in_floats, log_sizes, bras, kets, executor, log_norm)[0])
    except PrecisionError:
        if len(kets.kets) > 1 or bras.kets != kets.kets:
            raise
        state = Terms(np.zeros(1, complex), kets.kets)
        log_missed = precision.log_bound(log_sizes, state, state) - LOG_FLOOR - precision.log_total(log_sizes)
        if long_moments.can_mend(kets.kets[0].element.structure, operator, log_missed):
            with contextlib.suppress(PrecisionError):  # the first error names the cause
                return complex(_checked(in_many_digits, log_sizes, bras, kets, executor, log_norm, bounded=False)[0])
        raise


def _tensors(products: Products, source: wick.Contractions) -> Complex:
    return np.concatenate([wick.tensor(source, axes).ravel() for axes in products])


def arrays(
    forms: Complex, products: Products, bras: Terms, kets: Terms, executor: Executor | None, log_norm: float = 0.0
) -> list[Complex]:
    """For each product, the same for every choice of its k-th factor among the unit forms ``product[k]``."""
    shapes, degree = [tuple(map(len, axes)) for axes in products], max(map(len, products))
    entries = list(map(math.prod, shapes))
    require_memory(128 * sum(entries), "an array of moments", "pass the terms you need to matrix_element()")
    query, cuts = Query(forms, degree, functools.partial(_tensors, products)), np.cumsum(entries)[:-1].tolist()
    log_sizes = np.where(np.arange(degree + 1) == degree, 0.0, -math.inf)

    def read(_: Shake | None, left: Terms, right: Terms) -> list[Scaled]:
        log, array = gram.total(query, left, right, executor, gram.may_underflow(left, right))
        return [(log, part) for part in np.split(array, cuts)]

    found = _checked(read, log_sizes, bras, kets, executor, log_norm)
    return [array.reshape(shape) for array, shape in zip(found, shapes, strict=True)]


def _checked(
    read: Callable[[Shake | None, Terms, Terms], list[Scaled]],
    log_sizes: Real,
    bras: Terms,
    kets: Terms,
    executor: Executor | None,
    log_norm: float,
    bounded: bool = True,
) -> list[Complex]:
    """The arrays that ``read`` gives between the two sums, each judged by its own size.

    Unless the error of ``read`` is ``bounded`` like that of Wick's theorem in floats, only the reruns can clear it.
    """

    def compute(shake: Shake | None) -> list[Scaled]:
        left, right = ((shake.terms(terms) if shake else terms).divided(log_norm) for terms in (bras, kets))
        return read(shake, left, right)

    found = compute(None)
    precision.require_accurate(
        "an expectation value or matrix element",
        found,
        compute,
        precision.log_bound(log_sizes, bras, kets) - 2 * log_norm if bounded else math.inf,
        LOG_FLOOR + precision.log_total(log_sizes),
        lambda: gram.log_norms(executor, bras.divided(log_norm), kets.divided(log_norm)),
    )
    return [plain_array(*part) for part in found]
