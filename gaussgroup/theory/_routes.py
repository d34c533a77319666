"""The appendix's three routes to arg <J| exp(t K-hat) |J> for bosons.

They check ``Hamiltonian.evolve`` and each other, so they take exp(tK) from SciPy and never square an element. Each
gives the phase continued from t = 0, not reduced modulo 2 pi.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gaussgroup._core import affine, law
from gaussgroup._numerics.bilinear import group_defect
from gaussgroup._numerics.linalg import EPS, norm_bound
from gaussgroup._support import checks
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Complex, Real
from gaussgroup.structures import Bosons, Structure
from gaussgroup.theory import _domain, _jordan
from gaussgroup.theory._parts import vacuum_chart
from gaussgroup.theory._phases import half_cocycle

_MOST_STEPS = 10**6
_TOO_LONG = "squeezing is too strong, or the time too long,"


def _scaled(structure: Structure, K: ArrayLike, t: float) -> tuple[Real, float]:
    """t K in the frame of J, and t."""
    _domain.require_bosons(structure, "this route to the phase", "Use Hamiltonian.evolve, or log_amplitudes")
    matrix = _domain.to_frame(structure, _jordan.checked_generator(structure, K))
    time = checks.real_number(t, "t")
    _require_accurate(EPS * norm_bound(matrix) * abs(time))
    return time * matrix, time


def _require_accurate(error: float) -> None:
    if not error <= affine.ACCURACY:
        raise affine.lost("the phase", error if error < 1 else 1.0, _TOO_LONG)


def _exponential(K: Real) -> Real:
    with np.errstate(all="ignore"):
        M: Real = scipy.linalg.expm(K)
    if not largest(M) < affine.LARGEST:
        raise affine.overflow()
    return M


def _determinant_phase(structure: Structure, M: Real) -> float:
    return vacuum_chart(structure, M).factorised().log_det.imag


def _confirmed(structure: Structure, M: Real, phase: float) -> float:
    """The phase, once it is clear that it is a root of the determinant and that M fixes that determinant."""
    _require_accurate(EPS * largest(M) * largest(vacuum_chart(structure, M).R))
    _require_accurate(abs(math.remainder(phase + _determinant_phase(structure, M) / 2, math.pi)))
    return phase + 0.0


def phase_by_tracking(structure: Structure, K: ArrayLike, t: float = 1.0) -> float:
    """arg <J| exp(t K-hat) |J> for any bosonic K, by following the root of det-bar C^-1 from t = 0.

    The steps come from a bound on the speed of the determinant's phase, so no turn is missed. O(N^4 |tK|).

    >>> round(gg.theory.phase_by_tracking(gg.Bosons(1), [[0, 1], [-1, 0]], 100.0), 9)
    -50.0
    """
    matrix = _scaled(structure, K, t)[0]
    final = _exponential(matrix)
    # d log det conj(A) = tr conj(K_A) + tr(conj(K_B) Z), and no singular value of Z exceeds 1.
    passive, active = vacuum_chart(structure, matrix).blocks()
    steps = 1 + int((abs(passive.trace()) + np.linalg.norm(active, "nuc")) / (math.pi / 2))
    if steps > _MOST_STEPS:
        raise ValueError(
            f"expected at most {_MOST_STEPS} steps of tracking; this K and t need {steps}. Use log_amplitudes with "
            "continuous=True"
        )
    step, M, last, turns = _exponential(matrix / steps), np.eye(len(matrix)), 0.0, 0
    for _step in range(steps):
        M = step @ M
        angle = _determinant_phase(structure, M)
        last, turns = angle, turns + round((last - angle) / math.tau)
    return _confirmed(structure, final, -(last + math.tau * turns) / 2)


def _adapted(structure: Structure, vectors: Complex | Real) -> Real:
    """In the frame of J, a valid J-tilde that commutes with each generator that preserves the metric P = Re(V V^dag).

    P omega commutes with such a generator, and so does its polar factor. Unlike K / |K| this needs no signs from
    the eigenvectors, so indefinite and vanishing frequencies are not special.
    """
    framed = _domain.group_inverse(structure, structure._frame) @ vectors
    root = np.linalg.qr(np.hstack([framed.real, framed.imag]).T).R  # P = root^T root
    rotation = scipy.linalg.polar(root @ structure._form @ root.T)[0]
    return np.asarray(root.T @ rotation @ np.linalg.inv(root.T))


def _closed_form(structure: Structure, K: Real, time: float, split: _jordan.Split) -> float:
    """Tr(K_I J~) / 4 + eta(T^-1, e^K) / 2 + eta(T^-1 e^K, T) / 2 + the phase of K' in the state |J~>."""
    plain, J_tilde = structure._standard, _adapted(structure, split.vectors)
    try:
        T = Bosons(plain.modes, J_tilde)._frame
    except ValueError as error:
        cause = "the normal modes of K are squeezed too strongly"
        raise affine.lost("the adapted complex structure", EPS * largest(J_tilde) ** 2, cause) from error
    imaginary, real, nilpotent = (time * _domain.to_frame(structure, part) for part in split.parts)
    M = _exponential(K)
    evolution, forward = (law.lift(plain, matrix, group_defect(plain._form, matrix)[1]) for matrix in (M, T))
    back = law.inverse(forward)
    moved = law.product(back, evolution)
    cocycles = half_cocycle(back, evolution, moved) + half_cocycle(moved, forward, law.product(moved, forward))
    rest = _unwound_phase(plain, _domain.group_inverse(plain, T) @ (real + nilpotent) @ T)
    return _confirmed(plain, M, float(np.trace(imaginary @ J_tilde)) / 4 + cocycles + rest)


def _unwound_phase(structure: Structure, K: Real) -> float:
    """-arg det-bar sqrt(C of exp K), with the root continued from K = 0, for a K with real eigenvalues.

    exp(tK) then never has the eigenvalue -1. So exp(K-hat) has a Gaussian Weyl symbol with a positive prefactor and
    the real symmetric matrix omega tanh(K / 2), and each eigenvalue x of that gives a factor (1 + i x)^(-1/2).
    """
    one, halvings = np.eye(len(K)), max(0, math.frexp(norm_bound(K))[1])
    M = _exponential(np.ldexp(K, -halvings))
    try:
        with np.errstate(all="ignore"):
            tanh = np.linalg.solve(M + one, M - one)
            for _doubling in range(halvings):  # exp(K) + 1 itself may be ill conditioned
                tanh = np.linalg.solve(one + tanh @ tanh, 2 * tanh)
            symbol = structure._form.T @ tanh
            return -float(np.arctan(np.linalg.eigvalsh(symbol + symbol.T) / 2).sum()) / 2
    except np.linalg.LinAlgError as error:
        raise affine.lost("the phase", 1.0, _TOO_LONG) from error


def phase_of_stable(structure: Structure, K: ArrayLike, t: float = 1.0) -> float:
    """arg <J| exp(t K-hat) |J> in closed form, for a stable bosonic K whose h may be indefinite or singular.

    With a complex structure J~ that commutes with K, T = sqrt(-J~ J) and M = exp(tK), it is
    t Tr(K J~) / 4 + eta(T^-1, M) / 2 + eta(T^-1 M, T) / 2. The cost is that of ``jordan_chevalley``.

    >>> round(gg.theory.phase_of_stable(gg.Bosons(1), [[0, -4], [1, 0]], np.pi) / np.pi, 9)  # a negative h
    1.0
    """
    matrix, time = _scaled(structure, K, t)
    found = _jordan.stability(structure, K)
    if found != "stable":
        raise ValueError(f"expected a stable K; this one is {found}. Use phase_by_normal_form or phase_by_tracking")
    return _closed_form(structure, matrix, time, _jordan.split(structure, K, None))


def phase_by_normal_form(structure: Structure, K: ArrayLike, t: float = 1.0, basis: ArrayLike | None = None) -> float:
    """arg <J| exp(t K-hat) |J> from K = K_I + K_R + K_N, for bosons.

    It is the formula of ``phase_of_stable`` with K_I in the trace, plus the phase of exp(t (K_R + K_N)) in the state
    of J~, whose root is continued from t = 0. A defective K needs exact entries or a ``basis``; the domain and cost
    are those of ``jordan_chevalley``.

    >>> round(gg.theory.phase_by_normal_form(gg.Bosons(1), [[0, 1], [0, 0]], 2.0) / np.pi, 9)  # a free particle
    -0.125
    """
    matrix, time = _scaled(structure, K, t)
    return _closed_form(structure, matrix, time, _jordan.split(structure, K, basis))
