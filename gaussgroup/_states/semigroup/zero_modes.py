"""A bosonic exp(-beta H) with a zero mode, such as the kinetic factor of a path integral.

It has no trace, and a free particle has no normal modes. So a short slice is read from the equations of motion at an
imaginary time, and squared until it is the whole.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from gaussgroup._numerics.linalg import EPS, Factorised, continuous_log_det
from gaussgroup._states.semigroup import factors, tensors
from gaussgroup._states.semigroup.factors import Factors
from gaussgroup._states.semigroup.integrals import join
from gaussgroup._states.semigroup.tensors import Tensor
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Complex, Real
from gaussgroup.structures import Fermions, Structure


@rule
def has_undamped_mode(structure: Structure, h: Real) -> bool:
    """Whether h is semidefinite and singular, to the rounding of its own entries."""
    empty = h.diagonal() == 0
    if h[empty].any():
        return False
    sizes = np.where(empty, 1.0, np.sqrt(np.abs(h.diagonal())))
    values = np.linalg.eigvalsh(h / sizes / sizes[:, None])
    return bool(abs(values[0]) <= 16 * EPS * values[-1])


@has_undamped_mode.register(Fermions)
def _(structure: Fermions, h: Real) -> bool:
    return False


def _short_slice(structure: Structure, ladder: Complex, drive: Complex, twin: bool) -> Tensor:
    """exp(-H) for a small H, whose blocks are those of the ladder form. It may be a complex multiple of a Hermitian H.

    exp(H) (a, a^dag) exp(-H) is linear in a, a^dag and 1. Each row of that is an equation for the tensor, and one more
    row integrates the commutators of the drive at different times.
    """
    modes = structure.modes
    a, dagger, both = slice(modes), slice(modes, 2 * modes), slice(2 * modes)
    signs, generator = np.repeat([-1.0, 1.0], modes), np.zeros((2 * modes + 2,) * 2, complex)
    generator[both, both], generator[both, -1] = signs[:, None] * ladder, signs * drive
    generator[-2, both] = np.roll(drive, modes)
    E = np.asarray(scipy.linalg.expm(generator), complex)

    inverse = Factorised(E[dagger, dagger]).inverse
    Z, W, incoming = E[a, dagger] @ inverse, -inverse @ E[dagger, a], -inverse @ E[dagger, -1]
    outgoing = E[a, -1] + E[a, dagger] @ incoming
    u, w = np.split(np.linalg.solve(E[both, both], E[both, -1]), 2)
    log = (u @ W @ u - u @ w - E[-2, -1] - continuous_log_det(E[dagger, dagger])) / 2
    b, bits = np.concatenate([outgoing, incoming[::-1]]), np.zeros(2 * modes, bool)
    return tensors.assembled(structure, log, bits, Z, inverse.T[:, ::-1], W[::-1, ::-1], b, twin)


def boltzmann(structure: Structure, ladder: Complex, f: Real, beta: complex, twin: bool) -> Factors:
    """exp(-beta H) for the H with this matrix between (a^dag, a) and (a, a^dag), and the linear term f."""
    drive = structure._ladder @ f / math.sqrt(2)
    squarings = max(0, math.frexp(2 * abs(beta) * np.linalg.norm(ladder, 1))[1])
    step = beta / 2**squarings
    tensor = _short_slice(structure, step * ladder, step * np.concatenate([drive, drive.conj()]), twin)
    for _ in range(squarings):
        tensor = join(tensor, tensor, structure.modes)
    return factors.in_one_piece(tensor)._replace(log_floor=-math.inf)
