"""Everything about U = e^{i theta} D(z) S(M) but the sign of S, as one real matrix, and its precision.

    T = [[M,               z,     0],
         [0,               1,     0],
         [z omega M / 2,   theta, 1]]

The product of two such matrices is the law (M_1 M_2, z_1 + M_1 z_2) together with the displacement phase
omega(z_1, M_1 z_2) / 2. The last row is M^-1 z in disguise. Carrying it along, and not deriving it from M and z,
keeps it accurate after strong squeezing, and makes the inverse exact.

Each T has a twin that goes through the same arithmetic with noise about ten times the size of rounding. Their
distance estimates the error of T. Unlike a worst-case bound it grows only where the error really is amplified.
"""

from __future__ import annotations

import numpy as np

from gaussgroup._numerics import kernels
from gaussgroup._numerics.bilinear import step_towards_group
from gaussgroup._numerics.linalg import EPS, real_product
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Real
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Structure

ACCURACY = 1e-6
"""An estimated error above this, in a phase or relative to the size of M or z, raises ``PrecisionError``."""

LARGEST = 1e150  # so that squares stay finite
_SUSPECT = 1e-4 * ACCURACY
_MAY_DRIFT = 1e-12
_DRIFTED = 1e-11

STRONG_SQUEEZING = "squeezing is too strong"


def lost(what: str, error: float, cause: str) -> PrecisionError:
    return PrecisionError(
        f"{what} would be off by about {error:.1g}, and at most {ACCURACY:g} is accepted: {cause} for double "
        "precision. Cancel opposite operations before multiplying, or use smaller parameters"
    )


def overflow() -> PrecisionError:
    return PrecisionError(
        f"an entry of M or z would exceed {LARGEST:g}: the squeezing, displacement or time is too large for "
        "double precision. Use smaller parameters"
    )


def homogeneous(M: Real) -> Real:
    T = np.eye(len(M) + 2)
    T[:-2, :-2] = M
    return T


def generator(structure: Structure, K: Real | float, velocity: Real, rate: float) -> Real:
    """The derivative of T at the identity, given those of M, z and theta."""
    X = np.zeros((2 * structure.modes + 2,) * 2)
    X[:-2, :-2], X[:-2, -2], X[-1, :-2], X[-1, -2] = K, velocity, structure._form @ velocity / 2, rate
    return X


def coefficients(structure: Structure, X: Real) -> tuple[Real, Real, float]:
    """The h, f and c of the Hamiltonian with a computed generator X, whose symmetry holds only up to rounding."""
    h = structure._form.T @ X[:-2, :-2]
    return (h - structure._squares * h.T) / 2, X[:-2, -2] @ structure._form, -X[-1, -2]


def generator_of(structure: Structure, h: Real, f: Real, c: float) -> Real:
    """The derivative of the T of exp(-itH) at t = 0."""
    return generator(structure, structure._form @ h, structure._form @ f, -c)


def inner_displacement(structure: Structure, T: Real) -> Real:
    """y = M^-1 z, so that D(z) S = S D(y)."""
    return 2 * T[-1, :-2] @ structure._form


def inverse(structure: Structure, T: Real) -> Real:
    form = structure._form
    partner, sign = np.abs(form).argmax(axis=1), form.sum(axis=1)
    result = generator(structure, T[np.ix_(partner, partner)].T * np.outer(sign, sign), -T[:-2, -2], -T[-1, -2])
    result[:-2, -2] = -inner_displacement(structure, T)
    result[-2, -2] = result[-1, -1] = 1.0
    return result + 0.0


def jitter(rows: Real, defect: float = 0.0) -> Real:
    """Add the twin's noise, or that of an input known to have the relative ``defect``."""
    rounding = kernels.rounding
    return rounding.jitter(rows, max(rounding.NOISE, 4 * defect))


def multiply(left: Real, left_twin: Real, right: Real, right_twin: Real) -> tuple[Real, Real]:
    twin = real_product(jitter(left_twin), jitter(right_twin))  # first, so that T can reuse the noisy copies' memory
    return real_product(left, right), twin


def _require_accurate(size: float, gap: float, z_error: float, angle_error: float) -> None:
    if not size < LARGEST:
        raise overflow()
    if gap > ACCURACY * max(size, 1.0):
        cause = "the squeezing that cancels is too strong, or the time too long,"
        raise lost("M", gap / max(size, 1.0), cause)
    if z_error > ACCURACY:
        raise lost("the displacement z", z_error, "the displacements that cancel, after squeezing, are too large")
    if angle_error > ACCURACY:
        raise lost("the phase", angle_error, "the displacements, after squeezing, or the time are too large")


def settle(structure: Structure, T: Real, twin: Real, factors: tuple[Real, Real] | None = None) -> float:
    """Finish a new T in place: refuse it if it is inaccurate, wrap its angle, and undo any drift off the group.

    Returns the twin's distance in M. If T is a product of ``factors``, the worst case of that one product is
    checked too, because the twin is a random sample and may come out low.
    """
    rounding = kernels.rounding
    size, gap, z_error, angle_error = rounding.compare(T, twin)
    if not size < LARGEST or max(gap / max(size, 1.0), z_error, angle_error) > _SUSPECT:
        _require_accurate(size, gap, z_error, angle_error)
        if factors is not None:
            bound = real_product(EPS * np.abs(factors[0]), np.abs(factors[1]))
            _require_accurate(*rounding.compare(T, T + bound))
    if abs(T[-1, -2]) > np.pi:
        rounding.wrap(T, twin)
    if gap > _MAY_DRIFT * size:
        for part, _, xi in structure._sectors:
            if _has_drifted(T[xi, xi], part._form):
                step = step_towards_group(T[xi, xi], part._form)
                T[xi, xi] += step
                twin[xi, xi] += step
    return gap


def _has_drifted(M: Real, form: Real) -> bool:
    """Test M form M^T = form on one fixed irregular vector, in O(N^2)."""
    probe = np.cos(np.arange(len(M)) ** 2.0)
    defect = M @ (form @ (probe @ M)) - form @ probe
    return largest(defect) > _DRIFTED * largest(np.einsum("ij,ij->i", M, M))
