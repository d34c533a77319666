"""An operator as L D R: two tensors that are well conditioned, around a diagonal D = exp(logs . n) of any range.

One tensor holds an operator only to the rounding of its largest entries. When cold fermions change their filling,
entries far below that become the largest, and D keeps them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gaussgroup._numerics.hafnians import log_fock_coefficient
from gaussgroup._numerics.linalg import LOG_ZERO, Factorised, principal
from gaussgroup._states.semigroup import tensors
from gaussgroup._states.semigroup.integrals import join, traced
from gaussgroup._states.semigroup.tensors import Tensor
from gaussgroup._support.checks import largest
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Complex, Indices
from gaussgroup.structures import Fermions, Structure

_WORN = 16.0  # the growth of a vector under the inverse of an outer factor, per square root of the modes
_UNDERFLOWING = -20.0  # the log of a size that is worth dividing out


class Factors(NamedTuple):
    """L, the logs of D, and R. If ``diagonalised``, L is a multiple of a unitary and R one of its adjoint.

    ``log_floor`` is the smallest scale that the operator's ingredients define: the product of the least eigenvalue of
    each Boltzmann factor, and the largest of each density matrix that was given by its moments. What is far below
    that counts as zero, as the product of two orthogonal projectors does.
    """

    left: Tensor
    logs: Complex
    right: Tensor
    log_floor: float = 0.0
    diagonalised: bool = False

    @property
    def modes(self) -> int:
        return len(self.logs)

    def times(self, log: complex) -> Factors:
        return self._replace(left=self.left.times(log), log_floor=self.log_floor + log.real)


def in_one_piece(tensor: Tensor) -> Factors:
    """The operator as L alone, which suits one that has no small scales to keep."""
    modes = tensor.legs // 2
    return Factors(tensor, np.zeros(modes, complex), tensors.identity(tensor, modes))


@rule
def _split(structure: Structure, tensor: Tensor, logs: Complex) -> Factors:
    """The factors of an operator whose legs are scaled by exp(logs . n).

    A bosonic operator is largest near the vacuum however cold it is, so it stays in one piece. If it conserves the
    number of photons, the scale that all of them share goes into D, where it cannot underflow.
    """
    modes, shared = tensor.legs // 2, np.zeros(2)
    if not (tensor.b.any() or tensor.G[:modes, :modes].any() or tensor.G[modes:, modes:].any()):
        shared = np.nan_to_num(logs.real.reshape(2, modes).max(axis=1), neginf=0.0)
    result = in_one_piece(tensors.scaled(tensor, logs - np.repeat(shared, modes)))
    return result._replace(logs=result.logs + shared.sum())


@_split.register(Fermions)
def _(structure: Fermions, tensor: Tensor, logs: Complex) -> Factors:
    from gaussgroup._numerics.kernels import graded  # loads numba

    tensor, scales = tensors.weighted(tensor, logs)
    modes, G, twin = tensor.legs // 2, tensor.G, tensor.twin
    outgoing, incoming = scales[:modes], scales[modes:]
    K, rows, columns = G[:modes, modes:].copy(), np.arange(modes), np.arange(modes)
    rank = graded.factorise(K, outgoing.real.copy(), incoming.real.copy(), rows, columns)

    # The scaled block between outgoing and incoming legs is X D Y, with X and Y triangular up to their order.
    pivots, above, beside = K.diagonal()[:rank], outgoing[rows], incoming[columns]
    diagonal = np.full(modes, LOG_ZERO)
    diagonal[:rank] = np.log(pivots) + above[:rank] + beside[:rank]
    diagonal.imag = np.remainder(diagonal.imag + math.pi, math.tau) - math.pi
    X, Y = np.zeros((2, modes, modes), complex)
    X[rows, :rank] = tensors.scaled_entries(np.tril(K[:, :rank], -1), above, -above[:rank], twin)
    Y[:rank, columns] = tensors.scaled_entries(np.triu(K[:rank], 1) / pivots[:, None], -beside[:rank], beside, twin)
    X[rows, np.arange(modes)] = Y[np.arange(modes), columns] = 1.0

    Z = tensors.scaled_entries(G[:modes, :modes], outgoing, outgoing, twin)
    W = tensors.scaled_entries(G[modes:, modes:], incoming, incoming, twin)
    first, zero = np.arange(2 * modes) < modes, np.zeros((modes, modes), complex)
    left = tensors.assembled(structure, tensor.log, tensor.bits & first, Z, X[:, ::-1], zero, tensor.b, twin)
    right = tensors.assembled(structure, 0j, tensor.bits & ~first, zero, Y, W, tensor.b, twin)
    return Factors(left, diagonal, right)


def product(first: Factors, second: Factors) -> Factors:
    """L_1 and R_2 take on one more factor in each product, so they are factorised anew when that has worn them."""
    structure = first.left.structure
    if _is_worn(structure, first.left):
        first = _renewed(first)
    if _is_worn(structure, second.right):
        second = adjoint(_renewed(adjoint(second)))
    return _product(first, second)


@rule
def _is_worn(structure: Structure, tensor: Tensor) -> bool:
    """Whether an outer factor holds scales that belong in D."""
    return False


@_is_worn.register(Fermions)
def _(structure: Fermions, tensor: Tensor) -> bool:
    modes = tensor.legs // 2
    probe = np.exp(1j * np.arange(modes) ** 2)[:, None]
    growth = largest(Factorised(tensor.G[:modes, modes:].copy()).solve(probe))
    return not (tensor.vanishes or growth < _WORN * math.sqrt(modes))


def _renewed(operator: Factors) -> Factors:
    left = _split(operator.left.structure, operator.left, np.zeros(2 * operator.modes, complex))
    return _product(left, operator._replace(left=tensors.identity(operator.left, operator.modes)))


def _product(first: Factors, second: Factors) -> Factors:
    """D_1 (R_1 L_2) D_2 only scales rows and columns. Its own outer factors go into L_1 and R_2."""
    modes, logs = first.modes, np.concatenate([first.logs, second.logs[::-1]])
    middle = _split(first.left.structure, join(first.right, second.left, modes), logs)
    left, right = join(first.left, middle.left, modes), join(middle.right, second.right, modes)
    return Factors(left, middle.logs, right, first.log_floor + second.log_floor)


def after_unitary(operator: Factors, unitary: Tensor) -> Factors:
    return operator._replace(right=join(operator.right, unitary, operator.modes), diagonalised=False)


def before_unitary(operator: Factors, unitary: Tensor) -> Factors:
    return operator._replace(left=join(unitary, operator.left, operator.modes), diagonalised=False)


def adjoint(operator: Factors) -> Factors:
    left, right = tensors.adjoint(operator.right), tensors.adjoint(operator.left)
    return operator._replace(left=left, logs=operator.logs.conj(), right=right)


def applied(operator: Factors, ket: Tensor) -> Tensor:
    inner = tensors.scaled(join(operator.right, ket, operator.modes), operator.logs)
    return join(operator.left, inner, operator.modes)


def flat(operator: Factors) -> Tensor:
    """The operator as one tensor."""
    logs = np.pad(operator.logs[::-1], (operator.modes, 0))
    return join(tensors.scaled(operator.left, logs), operator.right, operator.modes)


def reduced(operator: Factors, modes: Indices) -> Factors:
    """The partial trace that keeps these modes, in this order."""
    size, kept = operator.modes, len(modes)
    order, every = np.concatenate([modes, np.delete(np.arange(size), modes)]), np.arange(size)
    if kept == size:
        left = tensors.permuted(operator.left, np.concatenate([order, size + every]))
        right = tensors.permuted(operator.right, np.concatenate([every, 2 * size - 1 - order[::-1]]))
        return operator._replace(left=left, right=right)
    whole = tensors.permuted(flat(operator), np.concatenate([order, 2 * size - 1 - order[::-1]]))
    result = _split(whole.structure, traced(whole, kept, size - kept), np.zeros(2 * kept, complex))
    return result._replace(log_floor=operator.log_floor)


# Numbers, and the sizes that they would have if nothing cancelled


def _halved(logs: Complex) -> Complex:
    return np.asarray(logs.real / 2 + 0.5j * logs.imag)  # complex division would make NaN of -inf


def log_trace(operator: Factors) -> complex:
    return _log_trace(operator.left.structure, operator)


@rule
def _log_trace(structure: Structure, operator: Factors) -> complex:
    return traced(flat(operator), 0, operator.modes).log


@_log_trace.register(Fermions)
def _(structure: Fermions, operator: Factors) -> complex:
    half, turned = _halved(operator.logs), join(operator.right, operator.left, operator.modes)
    return traced(tensors.scaled(turned, np.concatenate([half, half[::-1]])), 0, operator.modes).log


@rule
def log_of_zero(structure: Structure, operator: Factors) -> float:
    """The scale far below which a trace, a state or the whole operator counts as zero. With bosons none can vanish."""
    return -math.inf


@log_of_zero.register(Fermions)
def _(structure: Fermions, operator: Factors) -> float:
    return operator.log_floor


@rule
def log_trace_bound(structure: Structure, operator: Factors) -> float:
    """The size against which the rounding of the trace is measured. A bosonic trace cannot cancel."""
    return -math.inf


@log_trace_bound.register(Fermions)
def _(structure: Fermions, operator: Factors) -> float:
    # By Cauchy and Schwarz, from the traces of L |D| L^dag and R^dag |D| R.
    sizes, sides = operator.logs.real.astype(complex), (operator.left, tensors.adjoint(operator.right))
    return sum(log_trace(Factors(side, sizes, tensors.adjoint(side))).real for side in sides) / 2


@rule
def log_amplitude(structure: Structure, operator: Factors, out: Indices, inp: Indices) -> complex:
    """log <out|A|inp>."""
    # Each outer leg is measured in units of its own size, so that nothing underflows in a cold operator.
    half, sides, log = _halved(operator.logs), [], 0.0
    for side, photons, logs in ((operator.left, out, half), (tensors.adjoint(operator.right), inp, half.conj())):
        with np.errstate(divide="ignore"):
            Z, K = np.split(np.log(np.abs(side.G[: operator.modes])), 2, axis=1)
            sizes = np.column_stack([Z / 2, K + logs.real[::-1], np.log(np.abs(side.b[: operator.modes]))]).max(axis=1)
        units = np.where(np.isinf(sizes) | (sizes > _UNDERFLOWING), 0.0, sizes)
        sides.append(tensors.scaled(side, np.concatenate([-units, logs[::-1]])))
        log += float(units @ photons)
    whole = join(sides[0], tensors.adjoint(sides[1]), operator.modes)
    return _log_photon_entry(whole.times(log), np.concatenate([out, inp[::-1]]))


@log_amplitude.register(Fermions)
def _(structure: Fermions, operator: Factors, out: Indices, inp: Indices) -> complex:
    return join(*_row_and_column(operator, out, inp), operator.modes).log


@rule
def log_amplitude_bound(structure: Structure, operator: Factors, tensor: Tensor, out: Indices, inp: Indices) -> float:
    """The same for <out|A|inp>, given A also as one tensor. It is small where A is, at these fillings."""
    photons = np.concatenate([out, inp[::-1]])
    moduli = tensor._replace(G=np.abs(tensor.G) + 0j, b=np.abs(tensor.b) + 0j)
    damping = math.log(largest(tensor.G[: operator.modes, operator.modes :]) + 1e-300)
    damped = tensor.log.real + damping * int(photons.sum()) / 2
    return max(_log_photon_entry(moduli, photons).real, damped, operator.log_floor)


@log_amplitude_bound.register(Fermions)
def _(structure: Fermions, operator: Factors, tensor: Tensor, out: Indices, inp: Indices) -> float:
    squares = [join(tensors.adjoint(side), side, operator.modes) for side in _row_and_column(operator, out, inp)]
    return min(sum(square.log.real for square in squares) / 2, tensor.log.real)


def _log_photon_entry(tensor: Tensor, photons: Indices) -> complex:
    legs = photons.nonzero()[0]
    part = tensor.part(legs)
    return principal(tensor.log + (log_fock_coefficient(part.G, part.b, photons[legs]) if len(legs) else 0))


def _row_and_column(operator: Factors, out: Indices, inp: Indices) -> tuple[Tensor, Tensor]:
    """<out| L D^(1/2) and D^(1/2) R |inp>."""
    modes, half = operator.modes, _halved(operator.logs)
    row = tensors.fixed(operator.left, slice(modes), out == 1)
    column = tensors.fixed(operator.right, slice(modes, None), inp[::-1] == 1)
    return tensors.scaled(row, half[::-1]), tensors.scaled(column, half)
