"""From a tensor back to phase space: the moments of an operator, and the element of a state."""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._core import amplitudes, law
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import Factorised, real_from_ladder
from gaussgroup._states.semigroup.tensors import Tensor
from gaussgroup._support.types import Complex
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Structure


def moments(structure: Structure, tensor: Tensor) -> tuple[Complex, Complex]:
    """Tr[A xi] and the connected Tr[A xi xi], over Tr[A], for an operator whose trace is not zero.

    Each leg has an operator that annihilates the tensor, so P xi A + A Q xi = b A. Multiply by xi and take the
    trace: with the (anti)commutator Lambda, that is one linear system.
    """
    modes, square, a = structure.modes, structure._square, structure._ladder / math.sqrt(2)
    lowering, raising = np.vstack([a, -square * a[::-1].conj()]), np.vstack([a.conj(), a[::-1]])
    flipped = tensor.bits[:, None]
    lowering, raising = np.where(flipped, -raising, lowering), np.where(flipped, -lowering, raising)
    P, Q = -tensor.G[:, :modes] @ raising[:modes], -tensor.G[:, modes:] @ raising[modes:]
    P[:modes] += lowering[:modes]
    Q[modes:] += lowering[modes:]
    solution = Factorised(Q - square * P).solve(np.column_stack([tensor.b, -square * P @ structure.Lambda]))
    return solution[:, 0], solution[:, 1:]


def state_of(structure: Structure, tensor: Tensor) -> tuple[complex, Element]:
    """log w and U with tensor = w U|0>."""
    Z, square = tensor.G, structure._square
    values, vectors = np.linalg.eigh(np.eye(len(Z)) + square * Z.conj().T @ Z)
    if not values[0] > 0:
        raise PrecisionError("the resulting state is squeezed too strongly for double precision. Use less squeezing")
    A_bar = vectors / np.sqrt(values) @ vectors.conj().T
    signs = np.concatenate([1.0 - 2.0 * tensor.bits, np.ones(len(Z))])
    element = law.lift(structure, signs[:, None] * real_from_ladder(A_bar.conj(), Z @ A_bar), bits=tensor.bits)
    if tensor.b.any():
        alpha = A_bar.conj() @ (A_bar.conj() @ (tensor.b + Z @ tensor.b.conj()))
        shift = law.displacement(structure, math.sqrt(2) * np.concatenate([alpha.real, alpha.imag]))
        element = law.product(shift, element)
    return tensor.log - element.log_amplitude - amplitudes.log_displacement_factor(element)[0], element
