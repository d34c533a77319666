"""Gaussian tensors: arrays with one index, or leg, for each mode of a pure Gaussian state that is not normalised.

    T[n] = <n| c gamma_x exp(a^dag G a^dag / 2 + b . a^dag) |0>

Bosons have no bits x, and fermions no b. An operator on N modes has 2N legs, with the incoming ones in reverse:
<out|A|inp> = T[out_0, ..., out_{N-1}, inp_{N-1}, ..., inp_0]. Summing over legs that lie nested like brackets then
costs fermions no sign. Entries that a conservation law makes zero stay exactly zero in everything here.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from gaussgroup._core import amplitudes, law
from gaussgroup._core.law import Element
from gaussgroup._numerics import kernels
from gaussgroup._numerics.linalg import LOG_ZERO, log_pfaffian, log_sign, principal
from gaussgroup._support.checks import largest
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Array, Bits, Complex, Indices, Real
from gaussgroup.structures import Fermions, Structure

_CALM = math.log(4.0)  # a fermionic chart is changed where an entry of G is larger
_TWIN_FLOOR = -330.0  # the log of the least factor on an entry of a twin, which must not underflow with the original


class Tensor(NamedTuple):
    """log c, x, G and b. Only the statistics of the structure matters, not its number of modes.

    A ``twin`` takes on noise in each operation. Its sign is not followed, which spares it the Pfaffians.
    """

    structure: Structure
    log: complex
    bits: Bits
    G: Complex
    b: Complex
    twin: bool

    @property
    def legs(self) -> int:
        return len(self.bits)

    @property
    def vanishes(self) -> bool:
        return self.log.real == -math.inf

    def times(self, log: complex) -> Tensor:
        return self._replace(log=principal(self.log + log))

    def blank(self, legs: int, log: complex = LOG_ZERO) -> Tensor:
        """A multiple of the vacuum, by default zero."""
        G = np.zeros((legs, legs), complex)
        return self._replace(log=log, bits=np.zeros(legs, bool), G=G, b=np.zeros(legs, complex))

    def part(self, legs: Indices) -> Tensor:
        return self._replace(bits=self.bits[legs], G=self.G.take(legs, 0).take(legs, 1), b=self.b[legs])


def blurred(array: Array) -> Array:
    """A copy of a real or complex array with the twin's noise."""
    from gaussgroup._numerics.kernels import graded  # loads numba

    copy = np.array(array, complex, order="C").reshape(1, -1)
    graded.blur(copy)
    return (copy if np.iscomplexobj(array) else copy.real).reshape(np.shape(array))


def assembled(
    structure: Structure, log: complex, bits: Bits, Z: Complex, K: Complex, W: Complex, b: Complex, twin: bool
) -> Tensor:
    """The tensor with G = [[Z, K], [., W]], freed of the rounding in its symmetry."""
    cut, square = len(Z), structure._square
    if twin and log.real > -math.inf:
        Z, K, W, b = map(blurred, (Z, K, W, b))
        log = complex(*blurred(np.array([log.real, log.imag])))
    G = np.empty((len(bits),) * 2, complex)
    G[:cut, :cut], G[cut:, cut:] = (Z - square * Z.T) * 0.5, (W - square * W.T) * 0.5
    G[:cut, cut:], G[cut:, :cut] = K, -square * K.T
    return Tensor(structure, principal(log), bits, G, b, twin)


def identity(like: Tensor, modes: int) -> Tensor:
    result, legs = like.blank(2 * modes, 0j), np.arange(modes)
    result.G[legs, ~legs], result.G[~legs, legs] = 1.0, -like.structure._square
    return result


def of_element(element: Element, twin: bool) -> Tensor:
    """The operator of an element of one statistics."""
    structure, (own,) = element.structure, element.charts
    other = element._replace(T=element.twin, charts=law.charts_at(structure, element.twin, own.bits))
    source = other if twin else element
    (chart,), every = source.charts, np.arange(structure.modes)
    # Noise must not break a conservation law: zeros stay, and pairing that is below its own noise is none.
    B = own.blocks()[1]
    paired = largest(B) > largest(other.charts[0].blocks()[1] - B)
    Z, R, W = chart.Z * (paired & (own.Z != 0)), chart.R * (own.R != 0), chart.W * (paired & (own.W != 0))
    log = element.log_amplitude + chart.log_amplitude.real - own.log_amplitude.real
    displaced, error = amplitudes.log_displacement_factor(source)
    log += displaced + twin * complex(error, error)
    b = chart.loops(*amplitudes.coherent_amplitudes(structure, source.T), every, every[::-1])
    bits = np.concatenate([own.bits, structure._vacuum])
    return calmed(assembled(structure, log, bits, Z, R.T[:, ::-1], W[::-1, ::-1], b, twin))


def of_state(element: Element, twin: bool) -> Tensor:
    """The state U|0> of an element of one statistics."""
    modes = element.structure.modes
    operator = with_bits(of_element(element, twin), slice(modes, None), element.structure._vacuum)
    return operator.part(np.arange(modes))


def adjoint(tensor: Tensor) -> Tensor:
    """The complex conjugate, with the legs in reverse order."""
    bits = tensor.bits[::-1].copy()
    signs = 1.0 - 2.0 * bits  # from moving gamma_x back to the left
    G = tensor.G[::-1, ::-1].conj() * np.outer(-tensor.structure._square * signs, signs)
    return tensor._replace(log=tensor.log.conjugate(), bits=bits, G=G, b=tensor.b[::-1].conj())


def side_by_side(left: Tensor, right: Tensor) -> Tensor:
    """The tensor with the entries left[m] right[n]."""
    bits, b = np.concatenate([left.bits, right.bits]), np.concatenate([left.b, right.b])
    return left.times(right.log)._replace(bits=bits, G=scipy.linalg.block_diag(left.G, right.G), b=b)


def permuted(tensor: Tensor, order: Indices) -> Tensor:
    """The state in which mode k is the old mode ``order[k]``; fermionic modes anticommute on their way."""
    swaps = kernels.blocks.swaps_to_sort(order[tensor.bits[order]].argsort())
    return tensor.times(log_sign(swaps)).part(order)


# Charts


@rule
def _recharted(structure: Structure, tensor: Tensor, scales: Real, forced: Bits, dropping: bool = False) -> Tensor:
    """The same tensor in a chart where no scaled entry is large, with the ``forced`` bits flipped."""
    return tensor


@_recharted.register(Fermions)
def _(structure: Fermions, tensor: Tensor, scales: Real, forced: Bits, dropping: bool = False) -> Tensor:
    from gaussgroup._numerics.kernels import graded  # loads numba

    G, bits = tensor.G.copy(), tensor.bits.copy()
    log = graded.change_chart(G, bits, np.ascontiguousarray(scales), forced, _CALM, dropping)
    return tensor.blank(len(bits)) if log == LOG_ZERO else tensor.times(log)._replace(G=G, bits=bits)


def calmed(tensor: Tensor) -> Tensor:
    """The same tensor in a chart where no entry of G is large."""
    if kernels.blocks.largest_square(tensor.G) <= math.exp(2 * _CALM):
        return tensor
    return _recharted(tensor.structure, tensor, np.zeros(tensor.legs), np.zeros(tensor.legs, bool))


def with_bits(tensor: Tensor, legs: slice | Indices, bits: Bits, dropping: bool = False) -> Tensor:
    """The tensor in a chart that has these bits on these legs; zero if all such entries vanish.

    With ``dropping``, only the part of G between the other legs is right.
    """
    scales, forced = np.zeros(tensor.legs), np.zeros(tensor.legs, bool)
    scales[legs], forced[legs] = -math.inf, tensor.bits[legs] != bits
    return _recharted(tensor.structure, tensor, scales, forced, dropping) if forced.any() else tensor


def fixed(tensor: Tensor, legs: slice, bits: Bits) -> Tensor:
    """What is left of a fermionic tensor when its first or its last legs have these occupations."""
    kept = np.delete(np.arange(tensor.legs), legs)
    if len(kept):
        return with_bits(tensor, legs, bits, dropping=True).part(kept)
    moved = tensor.bits != bits
    sign = log_sign(kernels.blocks.swaps_to_merge(tensor.bits, moved))
    return tensor.blank(0, principal(tensor.log + sign + log_pfaffian(tensor.part(moved.nonzero()[0]).G)))


# Scales


def weighted(tensor: Tensor, logs: Complex) -> tuple[Tensor, Complex]:
    """The tensor times exp(logs . n), in the chart of its largest entries, and the log by which each leg is scaled.

    Those scales are not yet applied to G and b. A log of -inf keeps only n = 0.
    """
    shut = np.flatnonzero(logs.real == -math.inf)
    tensor = with_bits(tensor, shut, np.zeros(len(shut), bool))
    gains = np.where(tensor.bits, -logs.real, logs.real)
    tensor = _recharted(tensor.structure, tensor, gains, np.zeros(tensor.legs, bool))
    return tensor.times(complex(logs[tensor.bits].sum())), np.where(tensor.bits, -logs, logs)


def scaled_entries(matrix: Complex, row_logs: Complex, column_logs: Complex, twin: bool) -> Complex:
    """The matrix with its rows and columns scaled. Only entries that are zero may be scaled beyond all bounds."""
    if not matrix.any():
        return matrix
    logs = np.add.outer(row_logs.real, column_logs.real)
    np.clip(logs, _TWIN_FLOOR if twin else -math.inf, 700.0, out=logs)
    sizes = np.exp(logs, out=logs)
    sizes[row_logs.real == -math.inf], sizes[:, column_logs.real == -math.inf] = 0.0, 0.0
    result: Complex = matrix * sizes
    if row_logs.imag.any() or column_logs.imag.any():
        result *= np.outer(np.exp(1j * row_logs.imag), np.exp(1j * column_logs.imag))
    return result


def scaled(tensor: Tensor, logs: Complex) -> Tensor:
    """The tensor times exp(logs . n)."""
    if not logs.any():
        return tensor
    tensor, scales = weighted(tensor, logs)
    b = scaled_entries(tensor.b[None], np.zeros(1, complex), scales, tensor.twin)[0]
    return tensor._replace(G=scaled_entries(tensor.G, scales, scales, tensor.twin), b=b)
