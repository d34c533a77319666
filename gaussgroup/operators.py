"""Gaussian operators that need not be unitary: Boltzmann factors, density matrices and their products."""

from __future__ import annotations

import cmath
import functools
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, overload

import attrs
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gaussgroup._core import inputs, rules
from gaussgroup._measurable import checked_points, chosen_bosons, chosen_modes
from gaussgroup._numerics.bilinear import quadratic_matrix
from gaussgroup._numerics.linalg import principal
from gaussgroup._numerics.scaled import log_of, plain_number
from gaussgroup._states import wigner
from gaussgroup._states.semigroup import records, tensors, thermal, wholes
from gaussgroup._states.semigroup.sectors import Sector
from gaussgroup._support import checks
from gaussgroup._support.checks import read_only
from gaussgroup._support.types import Array, Bits, Complex
from gaussgroup._vectors import Operator, Vector
from gaussgroup.hamiltonians import Hamiltonian
from gaussgroup.observables import observable_on
from gaussgroup.states import State
from gaussgroup.structures import Structure, require_same_modes, require_structure
from gaussgroup.superpositions import Superposition
from gaussgroup.unitary import GaussianUnitary, require_unitary

__all__ = ["GaussianOperator"]


@attrs.frozen(eq=False, init=False, repr=False, getstate_setstate=False)
class GaussianOperator:
    """A Gaussian operator with its scalar, such as exp(-beta H). A density matrix is a positive one of trace 1.

    Operators come from ``H.boltzmann``, ``H.thermal_state``, ``state.reduced`` and ``from_covariance``, and are
    immutable. ``A @ B``, ``U @ A``, ``A @ U`` and ``c * A`` give operators, and ``A @ psi`` a ``Superposition``; each
    product costs O(N^3). Every number is right to 1e-6, or a ``PrecisionError``.

    >>> H = gg.Hamiltonian.from_ladder(gg.Fermions(1), [[1.0]])
    >>> A = H.boltzmann(-np.log(3)) @ gg.gates.phase(np.pi)  # diag(1, -3)
    >>> round(A.trace().real, 12)
    -2.0
    """

    structure: Structure
    _sectors: tuple[Sector, ...]

    __array_ufunc__ = None  # so that NumPy leaves scalar * A to us

    def __init__(self, *_arguments: Any, **_options: Any) -> None:
        raise TypeError(
            "operators are made by H.boltzmann(beta), H.thermal_state(beta), state.reduced(modes) or "
            "gg.GaussianOperator.from_covariance(structure, covariance). For an element U take H.boltzmann(0) @ U"
        )

    @classmethod
    def _of(cls, sectors: Iterable[Sector], structure: Structure | None = None) -> GaussianOperator:
        result, own = cls.__new__(cls), tuple(sectors)
        result.__attrs_init__(structure or wholes.structure_of([sector.structure for sector in own]), own)
        return result

    @classmethod
    def from_covariance(
        cls, structure: Structure, covariance: ArrayLike, mean: ArrayLike | None = None
    ) -> GaussianOperator:
        """The density matrix with this ``covariance`` and ``mean``, which are defined as for a ``State``. O(N^3).

        >>> rho = gg.GaussianOperator.from_covariance(gg.Bosons(1), 3 * np.eye(2))  # one photon on average
        >>> round(rho.amplitude([2], [2]).real, 12)
        0.125
        """
        size = 2 * require_structure(structure).modes
        matrix = quadratic_matrix(structure._squares, covariance, "the covariance")
        z = np.zeros(size) if mean is None else checks.real_array(mean, "the mean", (size,))
        sectors = []
        for part, _, xi in structure._standard._sectors:
            rules.check_linear(part, z[xi], "the mean")
            (main, excess), (twin, _) = (thermal.of_moments(part, matrix[xi, xi], z[xi], t) for t in (False, True))
            if excess > 1:
                raise ValueError(
                    "expected the covariance of a state: one with V + i Omega positive semidefinite for bosons, and "
                    f"with no singular value above 1 for fermions; got one that breaks this on {part}. Check the scale "
                    "(the vacuum has the identity for bosons and Omega for fermions) and the order (q_0, ..., p_0, ...)"
                )
            sectors.append(Sector(part, main, twin))
        return cls._of(sectors, structure)

    @classmethod
    def _exponential(cls, H: Hamiltonian, beta: complex, normalised: bool) -> GaussianOperator:
        """exp(-beta H), or that over its trace."""
        number = checks.complex_number(beta, "beta")
        if not number.real:
            parts = wholes.parts_of(H.evolve(number.imag)._element)
            result = cls._of(map(Sector.of_element, parts), H.structure)
            return result.normalized() if normalised else result
        sectors = []
        for part, _, xi in H.structure._standard._sectors:
            sides = (thermal.boltzmann(part, H._h[xi, xi], H._f[xi], number, normalised, t) for t in (False, True))
            sectors.append(Sector(part, *sides))
        return cls._of(sectors, H.structure)._scaled(0j if normalised else -number * H.c)

    # Other operators

    def _scaled(self, log: complex) -> GaussianOperator:
        if not log:
            return self
        twin_log = complex(*tensors.blurred(np.array([log.real, log.imag]))) if cmath.isfinite(log) else log
        return self._of((self._sectors[0].times(log, twin_log), *self._sectors[1:]), self.structure)

    def __mul__(self, factor: complex) -> GaussianOperator:
        if isinstance(factor, GaussianOperator | GaussianUnitary | Vector):
            raise TypeError(f"expected a number as the factor; got a {type(factor).__name__}. Write @ for the product")
        return self._scaled(log_of(checks.complex_number(factor, "the factor of an operator")))

    __rmul__ = __mul__

    def __neg__(self) -> GaussianOperator:
        return self * -1

    def __truediv__(self, divisor: complex) -> GaussianOperator:
        number = checks.complex_number(divisor, "the divisor of an operator")
        if not number:
            raise ValueError("expected a divisor other than zero; got 0. For a trace that underflows use normalized()")
        return self._scaled(-cmath.log(number))

    def normalized(self) -> GaussianOperator:
        """The operator over its trace, which may lie outside the range of floats but must not be zero."""
        return self._of(
            (part.times(-part.log_divisor(), -part.log_traces[1]) for part in self._sectors), self.structure
        )

    @overload
    def __matmul__(self, other: GaussianOperator | GaussianUnitary) -> GaussianOperator: ...

    @overload
    def __matmul__(self, other: Vector) -> Superposition: ...

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, GaussianOperator | GaussianUnitary | Vector):
            return NotImplemented
        require_same_modes(self.structure, other.structure)
        if isinstance(other, GaussianOperator):
            return self._of(map(Sector.product, self._sectors, other._sectors), self.structure)
        if isinstance(other, GaussianUnitary):
            return self._with_element(other, False)
        logs, elements = wholes.applied(self._sectors, other._terms)
        states = [State(GaussianUnitary(element).with_reference(other.structure)) for element in elements]
        return other._as_sum()._with(logs, states, True)

    def __rmatmul__(self, element: GaussianUnitary) -> GaussianOperator:
        require_same_modes(require_unitary(element).structure, self.structure)
        return self._with_element(element, True)

    def _with_element(self, element: GaussianUnitary, on_the_left: bool) -> GaussianOperator:
        pairs = zip(self._sectors, wholes.parts_of(element._element), strict=True)
        return self._of((sector.with_element(part, on_the_left) for sector, part in pairs), self.structure)

    def adjoint(self) -> GaussianOperator:
        """A^dag. O(N^2)."""
        return self._of((sector.adjoint() for sector in self._sectors), self.structure)

    def reduced(self, modes: Iterable[int] | int) -> GaussianOperator:
        """The partial trace over the other modes. Mode k of the result is ``modes[k]``; bosons come first. O(N^3).

        For fermions it keeps the expectation values of the chosen modes' own operators. That is the partial trace
        over qubits only for neighbouring modes.

        >>> rho = gg.Hamiltonian.from_ladder(gg.Fermions(2), np.diag([1.0, 0.0])).thermal_state(5.0)
        >>> round(rho.reduced([1]).amplitude([1], [1]).real, 12)
        0.5
        """
        return self._of(wholes.reduced(self.structure, self._sectors, chosen_modes(self.structure, modes, True)))

    # Numbers

    def _log_amplitude(self, out: ArrayLike | None, inp: ArrayLike | None, relative: bool) -> complex:
        bra, ket = inputs.occupations(self.structure, out, "out"), inputs.occupations(self.structure, inp, "inp")
        pairs = zip(self._sectors, self.structure._sectors, strict=True)
        return principal(sum(sector.log_amplitude(bra[modes], ket[modes], relative) for sector, (_, modes, _) in pairs))

    def amplitude(self, out: ArrayLike | None = None, inp: ArrayLike | None = None) -> complex:
        """<out|A|inp> for occupations (n_0, ..., n_{N-1}); None is the vacuum. O(N^3), and with photons a hafnian.

        An entry that cancels is right to 1e-9 of the entries around it.
        """
        return plain_number(self._log_amplitude(out, inp, False), "the amplitude", "use log_amplitude()")

    def log_amplitude(self, out: ArrayLike | None = None, inp: ArrayLike | None = None) -> complex:
        """The complex log of ``amplitude``, which neither underflows nor overflows; -inf for an exact zero.

        >>> A = gg.Hamiltonian.from_ladder(gg.Fermions(2), np.diag([1.0, 2.0])).boltzmann(1000)
        >>> round(A.log_amplitude([1, 1], [1, 1]).real, 9)
        -3000.0
        """
        return self._log_amplitude(out, inp, True)

    def trace(self) -> complex:
        """Tr A, with its sign or phase. It is 0 if it cancels to rounding. A bosonic trace must converge. O(N^3)."""
        return plain_number(sum(sector.log_trace(False) for sector in self._sectors), "the trace", "use log_trace()")

    def log_trace(self) -> complex:
        """The complex log of ``trace``, which neither underflows nor overflows; -inf for zero.

        >>> round(gg.Hamiltonian(gg.Bosons(1), np.eye(2)).boltzmann(4000).log_trace().real, 9)
        -2000.0
        """
        return principal(sum(sector.log_trace(True) for sector in self._sectors))

    @property
    def mean(self) -> Array:
        """Tr[A xi] / Tr[A], read-only; zero on fermionic modes. It is complex unless it is real to rounding."""
        return read_only(np.concatenate([sector.mean() for sector in self._sectors]))

    @property
    def covariance(self) -> Array:
        """``State.covariance`` with Tr[A ...] / Tr[A] as the average. It is complex unless it is real to rounding."""
        return read_only(scipy.linalg.block_diag(*(sector.covariance() for sector in self._sectors)))

    def expectation(self, operator: Operator | GaussianUnitary) -> complex:
        """Tr[A O] / Tr[A], for an element O or an operator as in ``State.matrix_element``.

        For a ``Hamiltonian`` it is a float, unless A gives it an imaginary part.

        >>> H = gg.Hamiltonian.from_ladder(gg.Bosons(1), [[1.0]])
        >>> rho = H.thermal_state(np.log(2))
        >>> round(rho.expectation(H), 12), round(rho.expectation(gg.gates.rotate(np.pi)).real, 12)
        (1.0, 0.333333333333)
        """
        if isinstance(operator, GaussianUnitary):
            require_same_modes(self.structure, operator.structure)
            return wholes.mean_of_element(self._sectors, operator._element)
        if isinstance(operator, GaussianOperator):
            raise TypeError(
                "expected an element or a polynomial; got a GaussianOperator B. Use (A @ B).trace() / A.trace()"
            )
        observable = observable_on(self.structure, operator)
        value, error = wholes.mean_of_polynomial(self.structure, self._sectors, observable._polynomial)
        return value.real if observable._real and abs(value.imag) <= error else value

    def entropy(self, order: float = 1) -> float:
        """The entropy of the density matrix A / Tr[A], in nats. O(N^3).

        Order 1 is von Neumann's -Tr[rho log rho]. Any other order n > 0, ``math.inf`` included, is Renyi's
        log(Tr[rho^n]) / (1 - n).

        >>> half = gg.State(gg.gates.pair(np.pi / 4)).reduced([0])
        >>> round(half.entropy() / float(np.log(2)), 12)
        1.0
        """
        infinite = isinstance(order, numbers.Real) and order == math.inf
        number = math.inf if infinite else checks.real_number(order, "the order")
        if number <= 0:
            raise ValueError(f"expected an order above 0, such as 1 for von Neumann's entropy; got {number:g}")
        return sum(sector.entropy(number) for sector in self._sectors) + 0.0

    def wigner(self, q: ArrayLike, p: ArrayLike, mode: int = 0) -> Any:
        """The Wigner function of A / Tr[A] on one bosonic mode, as in ``State.wigner``."""
        one = self.reduced(chosen_bosons(self.structure, [mode]))
        return checked_points(q, p, functools.partial(wigner.of_moments, one._sectors[0].moments))

    def kernels(self) -> tuple[tuple[complex, Bits, Complex, Complex], ...]:
        """All entries at once, as one tuple (log c, x, G, b) for each statistics, the bosonic one first.

        On N modes, <out|A|inp> is the amplitude <out, reversed inp| c gamma_x exp(a^dag G a^dag / 2 + b . a^dag) |0>
        on 2N modes. Here gamma_x is the product of the a_j + a_j^dag over the bits x, in rising order; bosons have no
        bits, and fermions no b. This form is right to 1e-6 of the largest entries.

        >>> ((log, bits, G, b),) = gg.Hamiltonian.from_ladder(gg.Bosons(1), [[1.0]]).boltzmann(np.log(2)).kernels()
        >>> G.real.round(12) + 0
        array([[0. , 0.5],
               [0.5, 0. ]])
        """
        found = (sector.tensor for sector in self._sectors)
        return tuple((tensor.log, read_only(tensor.bits), read_only(tensor.G), read_only(tensor.b)) for tensor in found)

    def __getstate__(self) -> tuple[Structure, list[dict[str, Array]]]:
        return self.structure, [records.as_arrays(sector) for sector in self._sectors]

    def __setstate__(self, state: tuple[Structure, Sequence[dict[str, Array]]]) -> None:
        structure, arrays = state
        parts = (part for part, _, _ in structure._standard._sectors)
        self.__attrs_init__(structure, tuple(map(records.from_arrays, parts, arrays)))

    def __repr__(self) -> str:
        return f"<GaussianOperator on {self.structure}>"
