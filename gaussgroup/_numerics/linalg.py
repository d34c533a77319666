"""Linear algebra that knows nothing of statistics.

The hot paths call SciPy's BLAS and LAPACK wrappers directly. They cost a microsecond a call, and the
compiled kernels link to the same library, so two thread pools never compete for the cores.
"""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
import scipy.linalg

from gaussgroup._numerics import kernels
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Array, Complex, Real

EPS = float(np.finfo(float).eps)
LOG_LARGEST = 709.78  # of a float
LOG_ZERO = complex(-math.inf, 0.0)

_blas: Any = scipy.linalg.blas
_lapack: Any = scipy.linalg.lapack
_CACHE_LINE = 64
_PANEL = 32
_GROWTH = 256.0  # of the entries during LU, beyond which its result is not trusted
_NO_GROWTH = 8  # a size too small for that


def real_product(left: Real, right: Real) -> Real:
    product: Real = _blas.dgemm(1.0, right.T, left.T).T
    return product


def complex_product(left: Complex, right: Complex) -> Complex:
    product: Complex = _blas.zgemm(1.0, right.T, left.T).T
    return product


def add_product(target: Complex, factor: float, left: Complex, right: Complex) -> None:
    """``target += factor * left.T @ right``, in place, for a C-contiguous target."""
    _blas.zgemm(factor, right.T, left.T, 1.0, target.T, trans_b=1, overwrite_c=True)


def aligned_zeros(rows: int, columns: int, dtype: type) -> Array:
    """A matrix that starts on a cache line, on which vector instructions are up to twice as fast."""
    size = rows * columns * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(rows, columns)


def aligned(matrix: Array, spare_columns: int = 0) -> Array:
    """Such a copy of a matrix, with columns of zeros added."""
    rows, columns = matrix.shape
    copy = aligned_zeros(rows, columns + spare_columns, matrix.dtype.type)
    copy[:, :columns] = matrix
    return copy


class Factorised:
    """A square matrix, factorised. If it is singular, ``log_det`` is ``LOG_ZERO`` and the inverse is NaN."""

    __slots__ = ("_factors", "_inverse", "log_det")

    def __init__(self, matrix: Complex) -> None:
        self._inverse: Complex | None = None
        factors, swaps, _ = _lapack.zgetrf(matrix.T)
        self._factors = factors, swaps
        size = kernels.blocks.largest_square
        if len(matrix) > _NO_GROWTH and size(factors.T) > _GROWTH**2 * size(matrix):
            self._inverse, self.log_det = _invert_by_reflections(matrix)
        else:
            self.log_det = kernels.determinants.log_det_of_factors(factors, swaps)
            if self.log_det == LOG_ZERO:
                self._inverse = np.full_like(matrix, np.nan)

    # SciPy's wrappers shift the row swaps in place while they run, so each call gets a copy: threads share us.

    @property
    def inverse(self) -> Complex:
        if self._inverse is None:
            factors, swaps = self._factors
            self._inverse = _lapack.zgetri(factors, swaps.copy(), 64 * len(swaps))[0].T
        return self._inverse

    def solve(self, right: Complex) -> Complex:
        """The inverse times ``right``, without forming the inverse."""
        if self._inverse is not None:
            return complex_product(self._inverse, right)
        factors, swaps = self._factors
        solution: Complex = _lapack.zgetrs(factors, swaps.copy(), right, 1)[0]
        return solution


def _invert_by_reflections(matrix: Complex) -> tuple[Complex, complex]:
    """QR, for the matrices on which LU with row swaps grows exponentially. Circuits on a ring produce them."""
    factors, weights, _, _ = _lapack.zgeqrf(matrix.T, 64 * len(matrix))
    diagonal = factors.diagonal()
    if not diagonal.all():
        return np.full_like(matrix, np.nan), LOG_ZERO
    log_det = np.log(diagonal).sum() + 1j * (2 * np.angle(weights[weights != 0]) + np.pi).sum()
    unitary = _lapack.zungqr(factors, weights, 64 * len(matrix))[0]
    return _blas.ztrsm(1.0, factors, unitary.conj().T).T, principal(complex(log_det))


def continuous_log_det(matrix: Complex) -> complex:
    """log det, continued from the identity through matrices whose Hermitian part is positive.

    Every pivot of an LU factorisation without row swaps then lies in the right half plane, so their principal
    logs add up to the right branch. The result is NaN if rounding has moved a pivot well out of it.
    """
    total = 0j
    while len(matrix) > _PANEL:
        corner = matrix[:_PANEL, :_PANEL].copy()
        total += kernels.determinants.sum_log_pivots(corner)
        coupling = complex_product(Factorised(corner).inverse, matrix[:_PANEL, _PANEL:])
        below, matrix = matrix[_PANEL:, :_PANEL], matrix[_PANEL:, _PANEL:].copy()
        add_product(matrix, -1.0, below.T, coupling)
    return total + kernels.determinants.sum_log_pivots(matrix)


def log_pfaffian(upper: Complex) -> complex:
    """log Pf of the antisymmetric matrix with this upper triangle; ``LOG_ZERO`` if it vanishes."""
    return kernels.determinants.log_pfaffian(np.ascontiguousarray(upper, dtype=complex))


def log_sign(flips: int) -> complex:
    """log (-1)^flips."""
    return complex(0.0, math.pi * (flips % 2))


def principal(log: complex) -> complex:
    """The same log with its imaginary part in [-pi, pi]."""
    if log.real == -math.inf:
        return LOG_ZERO
    return complex(log.real, math.remainder(log.imag, math.tau))


def exp_of_log(log: complex) -> complex:
    """exp, exactly real or imaginary at the multiples of pi/2."""
    quarters = round(log.imag / (math.pi / 2))
    return cmath.exp(complex(log.real, log.imag - quarters * (math.pi / 2))) * (1, 1j, -1, -1j)[quarters % 4]


def real_from_ladder(A: Array, B: Array) -> Real:
    """The matrix M on (q, p) of the map a -> A a + B a^dag."""
    plus, minus = A + B, A - B
    return np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])


def norm_bound(matrix: Array) -> float:
    """A cheap upper bound of the spectral norm."""
    size = np.abs(matrix)
    return math.sqrt(largest(size.sum(axis=0))) * math.sqrt(largest(size.sum(axis=1)))
