"""The normal-ordered form of a homogeneous element around one of its amplitudes.

With gamma_x the ordered product of a_j + a_j^dag over the bits x, write S = gamma_x S' and
S'^dag a S' = A a + B a^dag. Then, with c = <x|S|0> and u the unit,

    S'|0> = c exp(a^dag Z a^dag / 2)|0>,    <0|S' = c <0| exp(a W a / 2),    c^2 = det(conj A)^(u^2),
    R = conj(A)^-1,    Z = B R,    W = u^2 R conj(B).

Bosons need only x = 0. Fermions need an x for which Z is small, so that c is far from zero.
"""

from __future__ import annotations

import numpy as np

from gaussgroup._numerics import kernels
from gaussgroup._numerics.linalg import Factorised, complex_product
from gaussgroup._support.types import Bits, Complex, Indices, Real
from gaussgroup.structures import Structure


class Chart:
    """A matrix M of one statistics, with bits x. The derived matrices are computed when first needed."""

    __slots__ = ("M", "_Z", "_blocks", "_factorised", "_log_amplitude", "bits", "odd", "structure")

    def __init__(self, structure: Structure, M: Real, bits: Bits, odd: bool | None = None) -> None:
        self.structure = structure
        self.M = M
        self.bits = bits
        self.odd = bool(np.count_nonzero(bits) % 2) if odd is None else odd
        self._blocks: tuple[Complex, Complex] | None = None
        self._factorised: Factorised | None = None
        self._log_amplitude: complex | None = None
        self._Z: Complex | None = None

    @classmethod
    def of_identity(cls, structure: Structure, M: Real) -> Chart:
        modes = structure.modes
        chart = cls(structure, M, np.zeros(modes, bool))
        chart._log_amplitude, chart._Z = 0j, np.zeros((modes, modes), complex)
        return chart

    @property
    def square(self) -> float:
        """u^2."""
        return self.structure._square

    def blocks(self) -> tuple[Complex, Complex]:
        """conj(A) and B."""
        if self._blocks is None:
            self._blocks = self.blocks_of(self.M)
        return self._blocks

    def blocks_of(self, M: Real) -> tuple[Complex, Complex]:
        """The same of another matrix in this chart."""
        return kernels.blocks.ladder_blocks(M, self.bits, self.structure._vacuum, -1.0 if self.odd else 1.0)

    def factorised(self) -> Factorised:
        """conj(A), factorised."""
        if self._factorised is None:
            self._factorised = Factorised(self.blocks()[0])
        return self._factorised

    @property
    def R(self) -> Complex:
        return self.factorised().inverse

    @property
    def log_amplitude(self) -> complex:
        """log c, for one of the two signs of S."""
        if self._log_amplitude is None:
            log_det, power = self.factorised().log_det, self.structure._square / 2
            self._log_amplitude = complex(power * log_det.real, power * log_det.imag)
        return self._log_amplitude

    @property
    def Z(self) -> Complex:
        if self._Z is None:
            self._Z = complex_product(self.blocks()[1], self.factorised().inverse)
        return self._Z

    @property
    def W(self) -> Complex:
        return self.square * complex_product(self.R, self.blocks()[1].conj())

    def contractions(self, out: Indices, inp: Indices) -> Complex:
        """<0| ... |0> / c for each pair in the sequence: a_j for j in ``out``, S', a_k^dag for k in ``inp``.

        The matrix is symmetric for bosons and antisymmetric for fermions.
        """
        cut = len(out)
        result = np.empty((cut + len(inp),) * 2, complex)
        if cut:
            result[:cut, :cut] = self.Z[np.ix_(out, out)].T
        if len(inp):
            result[cut:, cut:] = self.W[np.ix_(inp, inp)].T
            result[:cut, cut:] = self.R[np.ix_(inp, out)].T
            result[cut:, :cut] = -self.square * result[:cut, cut:].T
        return result

    def loops(self, alpha: Complex, beta: Complex, out: Indices, inp: Indices) -> Complex:
        """The same for each single operator of the sequence, with D(alpha) S = S D(beta) in place of S'."""
        return np.concatenate([(beta @ self.R)[out], -(self.R @ alpha.conj())[inp]])
