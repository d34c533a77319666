"""The Gaussian integral: the sum over legs that two tensors share, or over pairs of legs of one."""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._core import rules
from gaussgroup._numerics import kernels
from gaussgroup._numerics.linalg import EPS, Factorised, complex_product, continuous_log_det, principal
from gaussgroup._states.semigroup import tensors
from gaussgroup._states.semigroup.tensors import Tensor
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Complex
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Fermions, Structure

_USABLE = 64.0  # the largest entry of a fermionic chart in which the integral is done in one step
_DIVERGENT = 1 - 1e-13  # a bosonic trace converges if the norm of G on its legs is below 1


def join(left: Tensor, right: Tensor, count: int) -> Tensor:
    """The sum over n of left[..., reversed n] right[n, ...], for ``count`` legs n. O(N^3)."""
    if left.vanishes or right.vanishes:
        return left.blank(left.legs + right.legs - 2 * count)
    return _join(left.structure, left, right, count)


def _times(left: Complex, right: Complex) -> Complex:
    return complex_product(left, right) if left.size and right.size else left @ right


def _in_one_step(left: Tensor, right: Tensor, count: int, limit: float) -> Tensor | None:
    """``join`` for tensors whose bits agree on the shared legs. With Y = (1 + u^2 Z W)^-1 on those legs,

    Z' = Z_1 + K_1 Y Z K_1^T,    K' = K_1 Y K_2,    W' = W_2 + K_2^T W Y K_2,    c' = c_1 c_2 det(Y)^(-u^2 / 2).

    The result is None unless the entries of Y are below the limit.
    """
    structure, cut = left.structure, left.legs - count
    signs = 1.0 - 2.0 * right.bits[:count]
    K_1, W = left.G[:cut, cut:][:, ::-1] * signs, left.G[cut:, cut:][::-1, ::-1] * np.outer(signs, signs)
    K_2, Z = np.ascontiguousarray(right.G[:count, count:]), np.ascontiguousarray(right.G[:count, :count])
    Z_1, W_2, has_Z, has_W = left.G[:cut, :cut], right.G[count:, count:], Z.any(), W.any()
    log, Y, before, after = left.log + right.log, np.eye(count, dtype=complex), K_1, K_2
    if has_Z and has_W:
        X = Y + structure._square * complex_product(Z, W)
        factorised = Factorised(X)
        Y = factorised.inverse
        size = math.sqrt(kernels.blocks.largest_square(Y))
        if not size < limit:
            return None
        log += factorised.log_det * structure._square / 2 if left.twin else _log_root(structure, W, Z, X)
        if left.twin and size > _USABLE:  # a small part beside a large one would round alike in both
            Y = tensors.blurred(Y)
        before, after = _times(K_1, Y), _times(Y, K_2)
    if has_Z:
        Z_1 = Z_1 + _times(_times(before, Z), K_1.T)
    if has_W:
        W_2 = W_2 + _times(K_2.T, _times(W, after))

    b, b_1, b_2 = np.concatenate([left.b[:cut], right.b[count:]]), left.b[cut:][::-1], right.b[:count]
    if b_1.any() or b_2.any():
        forward = Z @ b_1 + b_2
        if has_Z and has_W:
            forward = np.linalg.solve(X, forward).astype(complex)  # a product with a large Y would cancel
        backward = b_1 + W @ forward
        b += np.concatenate([K_1 @ forward, backward @ K_2])
        log += complex(b_1 @ forward + b_2 @ backward) / 2
        if left.twin:  # where large terms cancel to a few last bits, noise alone could leave the very same bits
            log = principal(log) + 1j * EPS * float(np.abs(b_1) @ np.abs(forward) + np.abs(b_2) @ np.abs(backward))
    bits = np.concatenate([left.bits[:cut], right.bits[count:]])
    return tensors.assembled(structure, log, bits, Z_1, _times(before, K_2), W_2, b, left.twin)


@rule
def _log_root(structure: Structure, W: Complex, Z: Complex, X: Complex) -> complex:
    """(u^2 / 2) log det X for X = 1 + u^2 Z W, on the right branch."""
    return -continuous_log_det(X) / 2


@_log_root.register(Fermions)
def _(structure: Fermions, W: Complex, Z: Complex, X: Complex) -> complex:
    return rules.log_wick(W, np.zeros((2, 0, len(W)), complex), Z)


@rule
def _join(structure: Structure, left: Tensor, right: Tensor, count: int) -> Tensor:
    with np.errstate(invalid="ignore", over="ignore"):
        result = _in_one_step(left, right, count, math.inf)
    if result is None or not (np.isfinite(result.log) and np.isfinite(result.G).all()):
        raise PrecisionError(
            "a bosonic Gaussian integral is too close to diverging for double precision: the squeezing or the "
            "temperature is too high. Use smaller parameters"
        )
    return result


@_join.register(Fermions)
def _(structure: Fermions, left: Tensor, right: Tensor, count: int) -> Tensor:
    cut, first, second = left.legs - count, left, right
    if left.legs >= right.legs:
        first = tensors.with_bits(left, slice(cut, None), right.bits[:count][::-1])
    else:
        second = tensors.with_bits(right, slice(count), left.bits[cut:][::-1])
    if _is_usable(first) and _is_usable(second):
        result = _in_one_step(first, second, count, 4 * _USABLE)
        if result is not None and _is_usable(result):
            return tensors.calmed(result)
    # This chart's own amplitude is zero or nearly so. Summing leg by leg finds another.
    return traced(tensors.side_by_side(left, right), cut, count)


def _is_usable(tensor: Tensor) -> bool:
    return bool(np.isfinite(tensor.log)) and kernels.blocks.largest_square(tensor.G) <= _USABLE**2


def traced(tensor: Tensor, start: int, count: int) -> Tensor:
    """The sum over n of tensor[..., n, reversed n, ...], for ``count`` legs n from ``start`` on. O(N^3)."""
    if tensor.vanishes:
        return tensor.blank(tensor.legs - 2 * count)
    return _traced(tensor.structure, tensor, start, count)


@rule
def _traced(structure: Structure, tensor: Tensor, start: int, count: int) -> Tensor:
    legs = np.arange(start, start + 2 * count)
    if not np.linalg.norm(tensor.part(legs).G, 2) < _DIVERGENT:
        raise PrecisionError(
            "the trace over bosonic modes diverges: expected an operator that damps every state of high energy, as "
            "exp(-beta H) does for Re(beta) h > 0; got one that leaves some undamped, as a unitary does, or that "
            "is too hot or too squeezed to tell in double precision"
        )
    order = np.concatenate([np.delete(np.arange(tensor.legs), legs), legs])
    return join(tensors.permuted(tensor, order), tensors.identity(tensor, count), 2 * count)


@_traced.register(Fermions)
def _(structure: Fermions, tensor: Tensor, start: int, count: int) -> Tensor:
    # With each pair side by side, its two entries 00 and 11 add up to one entry of a slightly different tensor.
    legs = np.arange(start, start + 2 * count)
    pairs = np.column_stack([legs[:count], legs[::-1][:count]]).ravel()
    tensor = tensors.permuted(tensor, np.concatenate([pairs, np.delete(np.arange(tensor.legs), legs)]))
    G, firsts = tensor.G, np.arange(0, 2 * count, 2)
    x, y = tensor.bits[firsts], tensor.bits[firsts + 1]
    # Equal bits x = y: both entries are in the tensor's own chart or one pair away, so that pair's G changes by 1.
    # Of a pair's own block, ``fixed`` reads only the entry above the diagonal.
    equal, signs = firsts[x == y], 1.0 - 2.0 * y
    G[equal, equal + 1] += signs[x == y]
    # Different bits: flipping either leg gives one of the two entries, so the rows of the two legs add up.
    filled, empty = (firsts + y)[x != y], (firsts + x)[x != y]
    G[filled] += signs[x != y, None] * G[empty]
    G[:, filled] += signs[x != y] * G[:, empty]
    return tensors.calmed(tensors.fixed(tensor, slice(2 * count), np.repeat(~(x | y), 2)))
