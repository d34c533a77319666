"""Derivatives with respect to the Hamiltonian G that generates a state exp(-iG)|reference>.

A generator is the affine matrix of G without its constant. There is a stack of them, one for each state.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from gaussgroup._core.exponential import SMALL, expm1
from gaussgroup._core.law import Element
from gaussgroup._numerics.bilinear import block_diagonal
from gaussgroup._numerics.linalg import norm_bound
from gaussgroup._numerics.scaled import Scaled, plain_array
from gaussgroup._states import gram, precision, wick
from gaussgroup._states.gram import Query, Terms
from gaussgroup._states.operators import Groups, Polynomial
from gaussgroup._states.overlaps import Ket, far_apart
from gaussgroup._states.precision import LOG_FLOOR, Shake
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Array, Complex, Indices, Real
from gaussgroup.structures import Structure

_IDENTITY: Groups = [(np.ones(1, complex), np.zeros((1, 0), np.intp))]
_HERMITIAN = 1e-6
_ORDINARY = 1e-4  # a squared norm, for weights whose moduli add up to 1
_TAYLOR_DEGREE = 18
_BATCH_ENTRIES = 2**18


class Flow(NamedTuple):
    """A generator and the element that it generates."""

    generator: Real
    element: Element


def _of_bra(structure: Structure, rates: Array, generators: Real | None) -> tuple[Array, Array, Array]:
    """The derivatives of <psi| O |phi> by the generator of psi, from a stack of i <psi| e e O |phi>, e = (xi, 1).

    Under a further small evolution dG, <psi| gains i <psi| dG. So in ``rates`` xi xi comes with its factor in G.
    """

    def allowed(h: Array, f: Array) -> tuple[Array, Array]:
        symmetric = (h - structure._squares * h.mT) / 2
        return block_diagonal(structure._squares, symmetric), np.where(structure._squares < 0, f, 0.0)

    (h, f), c = allowed(rates[:, :-1, :-1], rates[:, :-1, -1]), rates[:, -1, -1].copy()
    if generators is None:
        return h, f, c
    # A change dX of the generator amounts to the further evolution (d exp X) exp(-X). Take the adjoint of that map.
    form, Y = structure._form, np.zeros(generators.shape, rates.dtype)
    Y[:, :-2, :-2], Y[:, :-2, -2], Y[:, -1, -2] = form @ h, f @ form.T, -c
    back = _averaged(np.ascontiguousarray(generators.mT), Y)
    return *allowed(form.T @ back[:, :-2, :-2], (back[:, :-2, -2] + back[:, -1, :-2] @ form / 2) @ form), c


def _rates(structure: Structure, moments: Complex) -> Complex:
    rates = 1j * moments
    rates[..., :-1, :-1] *= 0.5j / structure._units
    return rates


@np.errstate(over="ignore", invalid="ignore")
def _averaged(X: Real, Y: Array) -> Array:
    """The mean of exp(sX) Y exp(-sX) over s from 0 to 1, by a Taylor series on a short interval and doubling."""
    halvings = max(0, math.frexp(norm_bound(np.abs(X[:, :-2, :-2]).max(axis=0)) / SMALL)[1])
    X, mean = np.ldexp(X, -halvings), Y
    for degree in range(_TAYLOR_DEGREE, 1, -1):
        mean = Y + (X @ mean - mean @ X) / degree
    if halvings:
        both = np.eye(X.shape[-1]) + expm1(np.array([X, -X]))
        for _halving in range(halvings):
            mean, both = (mean + both[0] @ mean @ both[1]) / 2, both @ both
    return mean


def _generators(flows: Sequence[Flow | None], shake: Shake | None) -> Real | None:
    given = [flow.generator for flow in flows if flow]
    if not given:
        return None
    stack = [flow.generator if flow else 0 * given[0] for flow in flows]
    return np.array([shake.matrix(X) for X in stack] if shake else stack)


def _log_bound(log_sizes: Real, bras: Terms, kets: Terms, flows: Sequence[Flow | None]) -> float:
    """For two more factors than the operator's, carried back through the generators."""
    growth = max((Ket(flow.element).extent.log_conditioning for flow in flows if flow), default=0.0)
    return precision.log_bound(np.append([-math.inf] * 2, log_sizes), bras, kets) + growth


def _flat(*arrays: Array) -> Array:
    return np.concatenate([array.ravel() for array in arrays])


def of_overlap(
    structure: Structure, bras: Terms, evolved: Terms, flow: Flow | None, executor: Executor | None
) -> tuple[complex, Complex, Complex, complex]:
    """<bras|evolved> and its derivatives by h, f and c, where ``evolved`` has the given generator."""
    query = Query(
        np.eye(2 * structure.modes, dtype=complex), 2, functools.partial(wick.leading_moments, groups=_IDENTITY)
    )

    def compute(shake: Shake | None) -> tuple[Any, ...]:
        left, right = (shake.terms(evolved), shake.terms(bras)) if shake else (evolved, bras)
        moments = plain_array(*gram.total(query, left, right, executor, gram.may_underflow(left, right)))
        h, f, c = _of_bra(structure, _rates(structure, moments[None]), _generators([flow], shake))
        return complex(moments[-1, -1]).conjugate(), h[0].conj(), f[0].conj(), complex(c[0]).conjugate()

    def parts(value: complex, h: Complex, f: Complex, c: complex) -> list[Scaled]:
        return [(0.0, np.array(value)), (0.0, _flat(h, f, np.array(c)))]

    value, h, f, c = compute(None)
    precision.require_accurate(
        "the gradient",
        parts(value, h, f, c),
        lambda shake: parts(*compute(shake)),
        _log_bound(np.zeros(1), bras, evolved, [flow]),
        LOG_FLOOR,
        lambda: gram.log_norms(executor, bras, evolved),
    )
    return value, h, f, c


class Energy(NamedTuple):
    """<O> in a sum, and its derivatives by the h, f and c of each term's generator, and by the weights."""

    value: Any
    h: Array
    f: Array
    c: Array
    weights: Complex


def of_energy(
    structure: Structure,
    operator: Polynomial,
    log_sizes: Real,
    evolved: Terms,
    require_norm: Callable[[], object],
    flows: Sequence[Flow | None],
    executor: Executor | None,
) -> Energy:
    """The energy of the sum ``evolved``, whose terms have the given generators.

    The norm comes with the moments. Only if it is small is ``require_norm`` asked, which raises if it is too small.
    """
    log_size = precision.log_total(evolved.log_weights.real)
    if log_size == -math.inf:
        require_norm()

    @np.errstate(all="ignore")  # the check of precision refuses what is not finite
    def compute(shake: Shake | None) -> tuple[float, Energy, Energy]:
        """The squared norm, and the energy's real and imaginary parts."""
        terms = (shake.terms(evolved) if shake else evolved).divided(log_size)
        polynomial = shake.polynomial(operator) if shake else operator
        square, value, residuals = _residuals(structure, polynomial, terms, executor)
        real, imaginary = _rates(structure, np.exp(terms.log_weights).conj()[:, None, None] * residuals).real
        h, f, c = _of_bra(structure, real + 1j * imaginary, _generators(flows, shake))
        return (
            square,
            Energy(value.real, h.real.copy(), f.real.copy(), c.real.copy(), residuals[0, :, -1, -1]),
            Energy(value.imag, h.imag, f.imag, c.imag, residuals[1, :, -1, -1]),
        )

    def judged(square: float, real: Energy, imaginary: Energy) -> list[Scaled]:
        value, slopes = np.array(complex(real.value, imaginary.value)), _flat(real.h, real.f, real.c)
        return [(0.0, value), (0.0, slopes), (math.log(max(square, 1e-300)) / 2, real.weights)]

    square, real, imaginary = compute(None)
    if not square > _ORDINARY:
        require_norm()
    precision.require_accurate(
        "the energy or its gradient",
        judged(square, real, imaginary),
        lambda shake: judged(*compute(shake)),
        _log_bound(log_sizes, evolved, evolved, flows) - 2 * log_size - math.log(square),
        LOG_FLOOR + precision.log_total(log_sizes),
    )
    _require_real(operator, square, real, imaginary)
    return real._replace(weights=plain_array(-log_size, real.weights))


def _require_real(operator: Polynomial, square: float, real: Energy, imaginary: Energy) -> None:
    """Raise unless the energy and all its derivatives are real, as those of a Hermitian operator are."""

    def steepest(part: Energy) -> float:
        return largest(_flat(part.h, part.f, part.c, math.sqrt(square) * part.weights))

    size = max(abs(real.value), sum(largest(coefficients) for coefficients, _ in operator.groups))
    if abs(imaginary.value) > _HERMITIAN * size:
        found = f"expectation value is {complex(real.value, imaginary.value):.6g}"
    elif steepest(imaginary) > _HERMITIAN * max(size, steepest(real)):
        found = f"expectation value has derivatives with imaginary parts of up to {steepest(imaginary):.3g}"
    else:
        return
    raise ValueError(f"expected a Hermitian operator; got one whose {found}. Add the missing conjugate terms")


# The moments between each term and the whole sum


class _Reading(NamedTuple):
    """Forms, the place among them of each one's adjoint, and the operators O, O^dag and 1 made of them."""

    forms: Complex
    adjoints: Indices
    degree: int
    operators: list[Groups]


def _residuals(
    structure: Structure, operator: Polynomial, terms: Terms, executor: Executor | None
) -> tuple[float, complex, Complex]:
    """<psi|psi>, <O>, and 2 <state| e e (X - <X>) |psi> / <psi|psi> for each state, as far as that changes <X>.

    The first axis runs over the two Hermitian operators X with O = X_0 + i X_1.
    """
    weights = np.exp(terms.log_weights)
    if len(weights) == 1:
        value, commutators = wick.commutator_moments(terms.kets[0], operator)
        return 1.0, value, np.array([[commutators], [-1j * commutators]]) / weights.conj()
    given, adjoint, plain = _by_row(structure, operator, terms, executor).swapaxes(0, 1)
    square = (weights.conj() @ plain[:, -1, -1]).real
    value = weights.conj() @ given[:, -1, -1] / square
    residuals = [given + adjoint - 2 * value.real * plain, -1j * (given - adjoint) - 2 * value.imag * plain]
    return float(square), complex(value), np.array(residuals) / square


def _by_row(structure: Structure, operator: Polynomial, terms: Terms, executor: Executor | None) -> Complex:
    """<state| e e X |terms> for each state of a sum with weights of at most 1, and for X = O, O^dag and 1."""
    count, size = len(operator.forms), 2 * structure.modes
    forms = np.vstack([operator.forms, operator.forms.conj(), np.eye(size)])
    adjoints = np.concatenate([np.roll(np.arange(2 * count), count), 2 * count + np.arange(size)])
    reading = _Reading(forms, adjoints, operator.degree + 2, [operator.groups, operator.adjoint_on(count), _IDENTITY])
    sums = np.zeros((len(terms.kets), 3, size + 1, size + 1), complex)
    for rows, columns, (left, right) in gram.blocks(functools.partial(_block, reading), terms, terms, executor, True):
        sums[rows] += left
        if rows != columns:
            sums[columns] += right
    return sums


@np.errstate(over="ignore", invalid="ignore")
def _block(reading: _Reading, bras: Terms, kets: Terms) -> tuple[Complex, Complex]:
    """The moments of each bra with the sum of the kets, and of each ket with the sum of the bras."""
    same = bras.kets == kets.kets and np.array_equal(bras.log_weights, kets.log_weights)
    side, start = reading.forms.shape[1] + 1, 0 if same else len(bras.kets)
    sums = np.zeros((start + len(kets.kets), 3, side, side), complex)

    def sources() -> Iterator[tuple[int, complex, wick.Contractions]]:
        for row, bra in enumerate(bras.kets):
            for column in range(row if same else 0, len(kets.kets)):
                if not far_apart(bra, kets.kets[column]):
                    source = wick.contractions(bra, kets.kets[column], reading.forms, reading.degree, True)
                    yield row, kets.log_weights[column], source
                    if start + column != row:
                        yield start + column, bras.log_weights[row], wick.mirrored(source, reading.adjoints)

    def add(batch: list[tuple[int, complex, wick.Contractions]]) -> None:
        targets, logs, members = zip(*batch, strict=True)
        stack = wick.stacked(members)
        moments = np.stack([wick.leading_moments(stack, groups) for groups in reading.operators], axis=1)
        weights = np.exp(np.add(logs, [member.log_weight for member in members]))
        np.add.at(sums, list(targets), weights[:, None, None, None] * moments)

    batches: dict[int, list[tuple[int, complex, wick.Contractions]]] = {}
    entries = len(reading.forms) ** 2 + max((words.size for _, words in reading.operators[0]), default=0)
    for item in sources():
        tail = len(item[2].tail)
        batches.setdefault(tail, []).append(item)
        if len(batches[tail]) * entries >= _BATCH_ENTRIES:
            add(batches.pop(tail))
    for batch in batches.values():
        add(batch)
    return sums[: len(bras.kets)], sums[start:]
