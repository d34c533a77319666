"""Pure Gaussian states, with their phase."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, overload

import attrs
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gaussgroup import gates
from gaussgroup._core import inputs, law
from gaussgroup._measurable import Measurable
from gaussgroup._numerics.bilinear import quadratic_matrix
from gaussgroup._numerics.linalg import EPS
from gaussgroup._states import gradients, preparation
from gaussgroup._states.gram import Terms
from gaussgroup._states.overlaps import Ket
from gaussgroup._states.sampling import covariance_of, fermionic_modes
from gaussgroup._support import checks
from gaussgroup._support.checks import TOLERANCE, largest, read_only
from gaussgroup._support.types import Array, Real
from gaussgroup._vectors import Gradient, Vector, flow_of
from gaussgroup.hamiltonians import Hamiltonian
from gaussgroup.observables import Operator, observable_on
from gaussgroup.structures import Structure, require_same_modes, require_structure
from gaussgroup.unitary import GaussianUnitary, require_unitary

if TYPE_CHECKING:
    from gaussgroup.superpositions import Superposition

__all__ = ["Gradient", "State"]


@attrs.frozen(eq=False, repr=False, slots=False)
class State(Vector):
    """The pure Gaussian state U|0>, phase included, where |0> is the standard vacuum whatever J is. Immutable.

    ``State(U)`` keeps U as ``unitary``, and ``V @ state`` costs O(N^3). A factor of modulus 1 gives another
    ``State``. Any other factor, a sum or a difference gives a ``Superposition``.

    >>> state = gg.gates.squeeze(0.5) @ gg.State.vacuum(gg.Bosons(1))
    >>> round(state.overlap(-state).real, 12)
    -1.0
    """

    unitary: GaussianUnitary = attrs.field(converter=require_unitary)

    @classmethod
    def vacuum(cls, structure: Structure) -> State:
        """|0>, which every a_j annihilates."""
        return cls(GaussianUnitary(law.identity(require_structure(structure))))

    @classmethod
    def basis(cls, structure: Structure, occupations: ArrayLike) -> State:
        """(a_0^dag)^n_0 ... (a_{N-1}^dag)^n_{N-1} |0>. Bosonic modes must be empty, to keep it Gaussian.

        >>> gg.State.basis(gg.Fermions(3), [1, 0, 1]).amplitude([1, 0, 1])
        (1+0j)
        """
        numbers = inputs.occupations(require_structure(structure), occupations, "the list")
        advice = "A state with photons is not Gaussian; for amplitudes between such states, use U.amplitude(out, inp)"
        _require_zero(structure, numbers, -1, "the occupations", advice)
        signs = (-structure._squares) ** numbers.sum()
        signs[structure._coordinates[0, numbers == 1]] *= -1
        return cls(GaussianUnitary(law.with_amplitude(structure, np.diag(signs), 0.0, numbers == 1, 1.0)))

    @classmethod
    def coherent(cls, structure: Structure, alpha: ArrayLike) -> State:
        """exp(alpha . a^dag - h.c.) |0>, with one complex alpha for each mode; zero on fermionic modes.

        >>> gg.State.coherent(gg.Bosons(1), [2**0.5 * 1j]).mean.round(12).tolist()
        [0.0, 2.0]
        """
        shape = (require_structure(structure).modes,)
        values = checks.complex_array([alpha] if np.isscalar(alpha) else alpha, "alpha", shape)
        _require_zero(structure, values, 1, "alpha", "It would be a Grassmann number; see State.basis")
        z = np.empty(2 * structure.modes)
        with np.errstate(over="ignore"):
            z[structure._coordinates] = math.sqrt(2) * np.array([values.real, values.imag])
        return cls(GaussianUnitary(law.displacement(structure, z)))

    @classmethod
    def slater(cls, structure: Structure, orbitals: ArrayLike) -> State:
        """b_0^dag ... b_{k-1}^dag |0> with b_m^dag = sum_j orbitals[j, m] a_j^dag, for orthonormal columns. O(N^3).

        In a mixed system the rows of the bosonic modes must be zero.

        >>> round(gg.State.slater(gg.Fermions(2), [[0.6], [-0.8]]).amplitude([0, 1]).real, 12)
        -0.8
        """
        modes = fermionic_modes(require_structure(structure))
        given = checks.complex_array(orbitals, "orbitals (one column for each particle)", (structure.modes, None))
        _require_zero(structure, given, -1, "the orbitals", "Only fermions have Slater determinants")
        columns, count = given[modes], given.shape[1]
        with np.errstate(over="ignore", invalid="ignore"):
            defect = largest(columns.conj().T @ columns - np.eye(count))
        if not defect <= TOLERANCE:
            raise ValueError(
                f"expected the columns of orbitals to be orthonormal; got a defect of {defect:.3g}. Orthonormalise "
                "them in double precision, for example with np.linalg.qr"
            )
        unoccupied = np.linalg.qr(columns, mode="complete")[0][:, count:]
        rotation = gates.orbital_rotation(np.hstack([columns, unoccupied]))._element
        filled = np.isin(np.arange(structure.modes), modes[:count])
        return GaussianUnitary(law.embedded(rotation, structure, modes.tolist())) @ cls.basis(structure, filled)

    @classmethod
    def from_covariance(cls, structure: Structure, covariance: ArrayLike, mean: ArrayLike | None = None) -> State:
        """The pure state with this ``covariance`` and ``mean``. O(N^3).

        These leave the phase open. The state is D(mean) |psi> with <0|psi> positive; for fermions whose vacuum
        amplitude is small or zero, another of their amplitudes is positive in its place.

        >>> state = gg.State.from_covariance(gg.Bosons(1), np.diag([0.25, 4.0]))
        >>> round(state.overlap(gg.State(gg.gates.squeeze(np.log(2)))).real, 12)
        1.0
        """
        size = 2 * require_structure(structure).modes
        matrix = quadratic_matrix(structure._squares, covariance, "the covariance")
        z = np.zeros(size) if mean is None else checks.real_array(mean, "the mean", (size,))
        frames = [preparation.frame_of(part, matrix[xi, xi]) for part, _, xi in structure._sectors]
        return State(GaussianUnitary(preparation.element_over(structure, scipy.linalg.block_diag(*frames), z)))

    @property
    def structure(self) -> Structure:
        """The modes that it lives on."""
        return self.unitary.structure

    @property
    def parity(self) -> int:
        """(-1) to the number of fermions."""
        return self.unitary.parity

    @property
    def mean(self) -> Real:
        """<xi>, read-only; zero on fermionic modes."""
        return self.unitary.z

    @property
    def covariance(self) -> Real:
        """<{xi, xi}> - 2 mean mean for bosons (the vacuum has 1), and -i <[xi, xi]> for fermions (it has Omega)."""
        return read_only(covariance_of(self.unitary._element))

    @overload
    def tensor(self, other: State) -> State: ...

    @overload
    def tensor(self, other: Measurable) -> State | Superposition: ...

    def tensor(self, other: Measurable) -> State | Superposition:
        """This state on the first modes and ``other`` on the last; bosonic modes always come first.

        >>> gg.State.vacuum(gg.Bosons(1)).tensor(gg.State.basis(gg.Fermions(2), [0, 1])).amplitude([0, 0, 1])
        (1+0j)
        """
        return State(self.unitary.tensor(other.unitary)) if isinstance(other, State) else super().tensor(other)

    def energy_gradient(self, operator: Operator, generator: Hamiltonian | None = None) -> Gradient:
        """<O> in exp(-iG) |self>, and its real derivatives by the h, f and c of G. None stands for G = 0.

        The operator is Hermitian, and given as for ``matrix_element``. O(N^3), and O(1) for each quartic term.

        >>> H = gg.Hamiltonian(gg.Bosons(1), np.eye(2), f=[1, 0])
        >>> gradient = gg.State.vacuum(H.structure).energy_gradient(H)
        >>> round(gradient.value, 12), (gradient.f.round(12) + 0).tolist()
        (0.5, [0.0, 1.0])
        """
        observable, flow = observable_on(self.structure, operator), flow_of(self.structure, generator)
        terms, sizes, evolved = observable._polynomial, observable._log_sizes, self._evolved(flow)
        found = gradients.of_energy(self.structure, terms, sizes, evolved._terms, self.norm, [flow], None)
        return Gradient(found.value, found.h[0], found.f[0], 0.0)

    def __rmatmul__(self, element: GaussianUnitary) -> State:
        require_same_modes(require_unitary(element).structure, self.structure)
        return State(element.with_reference(self.structure) @ self.unitary)

    def __neg__(self) -> State:
        return State(-self.unitary)

    def __mul__(self, factor: complex) -> State | Superposition:
        number = checks.complex_number(factor, "the factor of a state")
        return State(self.unitary * number) if abs(abs(number) - 1) <= 4 * EPS else self._as_sum() * number

    __rmul__ = __mul__

    def _as_sum(self) -> Superposition:
        from gaussgroup.superpositions import Superposition  # which is built on this class

        return Superposition([1.0], [self])

    @functools.cached_property
    def _terms(self) -> Terms:
        return Terms(np.zeros(1, complex), (Ket(self.unitary._element),))

    def __reduce__(self) -> tuple[Any, ...]:
        return State, (self.unitary,)

    def __repr__(self) -> str:
        return f"<State on {self.structure}, parity {self.parity:+d}>"


def require_state(value: Any) -> State:
    if not isinstance(value, State):
        raise TypeError(f"expected a State, such as gg.State(U) for an element U; got {type(value).__name__}")
    return value


def _require_zero(structure: Structure, rows: Array, square: int, name: str, reason: str) -> None:
    """Raise unless the rows vanish on the modes whose unit has this square."""
    for part, modes, _ in structure._sectors:
        if part._square == square and rows[modes].any():
            raise ValueError(
                f"expected {name} to be zero on the modes of {part}; got {largest(rows[modes]):.3g}. {reason}"
            )
