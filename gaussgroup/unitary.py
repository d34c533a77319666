"""The one class of group elements."""

from __future__ import annotations

import cmath
import contextlib
import inspect
import math
import numbers
import operator
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import amplitudes, inputs, law, rules
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import LOG_LARGEST, exp_of_log
from gaussgroup._support import checks
from gaussgroup._support.display import Field, as_latex, as_text, shortened
from gaussgroup._support.types import Real
from gaussgroup.errors import PrecisionError, UndefinedPhaseError
from gaussgroup.structures import Structure, require_same

if TYPE_CHECKING:
    from gaussgroup.hamiltonians import Hamiltonian


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)
class GaussianUnitary:
    """A unitary with U^dag xi U = M xi + z, and its global phase. Immutable.

    Elements come from a group, a gate, a circuit or a Hamiltonian. ``U @ V`` is the operator product, in which V
    acts first; it costs O(N^3). ``U ** n``, ``-U`` and ``c * U`` with |c| = 1 work too. Compare elements with
    ``isclose``; ``==`` tests identity.

    >>> turn = gg.Pin(modes=1).exp([[0, np.pi], [-np.pi, 0]])
    >>> round((turn @ turn).amplitude().real, 12)  # a rotation by 2 pi
    -1.0
    """

    _element: Element

    __array_ufunc__ = None  # so that NumPy leaves scalar * U to us, and refuses array @ U

    def __attrs_post_init__(self) -> None:
        if not isinstance(self._element, Element):
            raise TypeError("elements are made by a group, as in gg.Mp(modes=1).lift(M), or taken from gg.gates")

    @property
    def structure(self) -> Structure:
        """The modes that it acts on."""
        return self._element.structure

    @property
    def M(self) -> Real:
        """The real 2N x 2N matrix, read-only."""
        return checks.read_only(self._element.T[:-2, :-2])

    @property
    def z(self) -> Real:
        """The displacement, read-only; zero on fermionic modes."""
        return checks.read_only(self._element.T[:-2, -2])

    @property
    def parity(self) -> int:
        """det M: -1 if the element changes the parity of the number of fermions, else +1."""
        return -1 if self._element.odd else 1

    @property
    def Psi(self) -> complex:
        """The paper's phase: that of <J|U|J> for fermions, and its conjugate for bosons.

        For det M = -1 it is ``Psi`` of (a_0 + a_0^dag) U. Raises ``UndefinedPhaseError`` where C_M is singular.

        >>> np.round((1j * gg.gates.squeeze(0.5)).Psi, 12) == -1j
        np.True_
        """
        return amplitudes.reference_phase(self._element, None)[0]

    def Psi_for(self, w: ArrayLike) -> complex:
        """``Psi`` of (w.xi) U if det M = -1, and plain ``Psi`` otherwise (Result 3). It needs w.w = 2."""
        return amplitudes.reference_phase(self._element, w)[0]

    def __matmul__(self, other: GaussianUnitary) -> GaussianUnitary:
        if not isinstance(other, GaussianUnitary):
            return NotImplemented
        require_same(self._element.structure, other._element.structure)
        return GaussianUnitary(law.product(self._element, other._element))

    def inverse(self) -> GaussianUnitary:
        """U^dag. O(N^3)."""
        return GaussianUnitary(law.inverse(self._element))

    def adjoint(self) -> GaussianUnitary:
        """U^dag, which for a unitary is ``inverse()``.

        >>> gg.gates.squeeze(0.5).adjoint().isclose(gg.gates.squeeze(-0.5))
        True
        """
        return self.inverse()

    def __pow__(self, exponent: int) -> GaussianUnitary:
        if not isinstance(exponent, numbers.Integral):
            raise ValueError(
                f"expected an integer power; got {exponent!r}. For a fraction t use U.hamiltonian().evolve(t)"
            )
        return GaussianUnitary(law.power(self._element, operator.index(exponent)))

    def __neg__(self) -> GaussianUnitary:
        return self * -1

    def __mul__(self, factor: complex) -> GaussianUnitary:
        if isinstance(factor, GaussianUnitary):
            raise TypeError("expected a number of modulus 1; got another element. Write U @ V for the product")
        return GaussianUnitary(law.rephased(self._element, checks.unit_number(factor, "the factor")))

    __rmul__ = __mul__

    def tensor(self, other: GaussianUnitary) -> GaussianUnitary:
        """This element on the first modes times ``other`` on the last, with ``other`` acting first.

        Odd fermionic factors anticommute, so for them this is not ``np.kron``. Factors of different statistics
        give an element of a ``Mixed`` structure, in which the bosonic modes always come first.

        >>> gg.gates.squeeze(0.1).tensor(gg.gates.fswap()).structure
        Mixed(Bosons(1), Fermions(2))
        """
        return GaussianUnitary(law.tensor(self._element, require_unitary(other)._element))

    def parts(self) -> tuple[GaussianUnitary, ...]:
        """One element for each statistics, the bosonic one first, whose ``tensor`` product is this one. O(N^2).

        How the global phase is shared between the two is arbitrary.

        >>> [part.structure for part in gg.gates.fswap().tensor(gg.gates.squeeze(0.1)).parts()]
        [Bosons(1), Fermions(2)]
        """
        return tuple(map(GaussianUnitary, law.parts(self._element)))

    def with_reference(self, structure: Structure) -> GaussianUnitary:
        """The same operator on a structure with the same modes and another J. Only ``Psi`` and <J|U|J> change."""
        if not isinstance(structure, Structure) or structure._kinds != self.structure._kinds:
            raise ValueError(f"expected a structure with the modes of {self.structure}; got {structure!r}")
        return GaussianUnitary(self._element._replace(structure=structure))

    def _log_amplitude(self, out: ArrayLike | None, inp: ArrayLike | None, may_underflow: bool) -> complex:
        element, structure = self._element, self.structure
        if out is None and inp is None:
            element = amplitudes.seen_from_reference(element)
        bra, ket = inputs.occupations(structure, out, "out"), inputs.occupations(structure, inp, "inp")
        return amplitudes.log_matrix_element(element, bra, ket, may_underflow)

    def amplitude(self, out: ArrayLike | None = None, inp: ArrayLike | None = None) -> complex:
        """<out|U|inp> for occupations (n_0, ..., n_{N-1}); None is the vacuum. With neither, <J|U|J>.

        A string such as "0110" serves as occupations too, with one digit for each mode and mode 0 first.

        O(N^3) for fermions. With photons it is a loop hafnian, whose cost is exponential in the occupied modes. If the
        product of all (n_j + 1) exceeds 2^16 it may need the extra ``thewalrus``; too much work is refused at once.

        >>> round(gg.gates.pair(np.pi / 6).amplitude([1, 1]).real, 12)
        0.5
        """
        return exp_of_log(self._log_amplitude(out, inp, True))

    def log_amplitude(self, out: ArrayLike | None = None, inp: ArrayLike | None = None) -> complex:
        """The complex log of ``amplitude``, which neither underflows nor overflows; -inf for zero.

        >>> round(gg.gates.displace(100).log_amplitude().real, 6)
        -5000.0
        """
        return self._log_amplitude(out, inp, False)

    def likely_outcome(self, inp: ArrayLike | None = None) -> tuple[int, ...]:
        """Fermionic occupations ``out`` whose |<out|U|inp>| no flip of two bits would raise. O(N^3).

        >>> gg.gates.fswap().likely_outcome([1, 0])
        (0, 1)
        """
        filled = inputs.occupations(self.structure, inp, "inp") == 1
        signs = np.concatenate([np.where(filled, -1.0, 1.0), np.ones(len(filled))])
        return tuple(map(int, rules.likely_outcome(self.structure, self.M * signs)))

    def trace(self) -> complex:
        """The trace over the 2^N fermionic states. O(N^3).

        >>> round(gg.gates.fswap().trace().real, 12) + 0
        0.0
        """
        log = self.log_trace()
        if log.real > LOG_LARGEST:
            raise PrecisionError(f"the trace, of size exp({log.real:.6g}), overflows a float; use log_trace()")
        return exp_of_log(log)

    def log_trace(self) -> complex:
        """The complex log of ``trace``; -inf for zero."""
        return amplitudes.log_trace(self._element)

    def _distance(self, other: GaussianUnitary) -> float:
        require_same(self.structure, require_unitary(other).structure)
        return amplitudes.distance(self._element, other._element) if self.parity == other.parity else math.inf

    def isclose(self, other: GaussianUnitary, atol: float = 1e-8) -> bool:
        """Whether M, z and the phase agree to ``atol``.

        The tolerance grows with the squeezing in an entry's own row and column, and with displacements above 1e4.

        >>> U = gg.gates.braid()
        >>> (U**8).isclose(U**0), (U**4).isclose(U**0)
        (True, False)
        """
        limit = checks.tolerance(atol)
        if self._distance(other) > limit:
            return False
        return abs(amplitudes.phase_between(self._element, other._element) - 1) <= limit

    def relative_phase(self, other: GaussianUnitary, atol: float = 1e-8) -> complex:
        """The unit number c with ``self`` = c ``other``. It raises if M or z differ by more than ``atol``.

        >>> U = gg.gates.braid()
        >>> round((U**4).relative_phase(U**0).real, 12)
        -1.0
        """
        distance = self._distance(other)
        phase = complex(math.nan)
        if distance <= checks.tolerance(atol):
            phase = amplitudes.phase_between(self._element, other._element)
        if cmath.isnan(phase):
            found = "opposite parities" if distance == math.inf else f"a difference of {distance:.3g} in M or z"
            raise ValueError(f"expected two elements that are equal up to a phase, to atol={atol}; got {found}")
        return phase

    def hamiltonian(self) -> Hamiltonian:
        """A Hamiltonian whose ``evolve()`` is this element, phase included. O(N^3).

        Where there is none (det M = -1, or a symplectic M without a real logarithm), the error says why.
        """
        from gaussgroup._decompositions.logarithm import hamiltonian_of  # slow to import
        from gaussgroup.hamiltonians import Hamiltonian

        return Hamiltonian._from_generator(self.structure, hamiltonian_of(self._element))

    def generators(self) -> list[Hamiltonian | GaussianUnitary]:
        """At most four factors whose product, from left to right, is this element. They always exist. O(N^3).

        Each ``Hamiltonian`` stands for its ``evolve()``; there is just one if ``hamiltonian()`` succeeds. An odd
        element begins with one ``GaussianUnitary``, a + a^dag of the first fermionic mode.

        >>> reflection, H = gg.gates.majorana(0.3).generators()
        >>> (reflection @ H.evolve()).isclose(gg.gates.majorana(0.3))
        True
        """
        from gaussgroup._decompositions.logarithm import generators_of  # slow to import
        from gaussgroup.hamiltonians import Hamiltonian

        return [
            GaussianUnitary(factor)
            if isinstance(factor, Element)
            else Hamiltonian._from_generator(self.structure, factor)
            for factor in generators_of(self._element)
        ]

    def __getstate__(self) -> dict[str, Any]:
        fields = {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}
        return fields | {"_element": law.as_plain(self._element)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in (state | {"_element": law.from_plain(*state["_element"])}).items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<GaussianUnitary on {self.structure}, parity {self.parity:+d}>"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_latex_(self) -> str:
        return as_latex(self)

    def _title(self) -> str:
        return "GaussianUnitary"

    def _describe(self) -> tuple[str, list[Field]]:
        shift = [Field("z", "z", self.z)] if self.z.any() else []
        title = f"{self._title()} on {self.structure}, parity {self.parity:+d}"
        return title, [Field("M", "M", self.M), *shift, self._phase_field()]

    def _phase_field(self) -> Field:
        """Psi, or where there is none the phase of an amplitude that is far from zero, which also tells U from -U."""
        try:
            if len(self.structure._sectors) == 1:
                with contextlib.suppress(UndefinedPhaseError):
                    return Field("Psi", r"\Psi", self.Psi)
            bits = self._element.bits.astype(int)
            phase = np.exp(1j * self.log_amplitude(bits).imag)
        except PrecisionError:
            return Field("phase", r"\text{phase}", "beyond double precision")
        label = shortened("".join(map(str, bits)))
        return Field(f"phase of <{label}|U|0>", rf"\text{{phase of }} \langle {label}|U|0\rangle", phase)


def require_unitary(value: Any) -> GaussianUnitary:
    if not isinstance(value, GaussianUnitary):
        kind = type(value).__name__
        advice = "A matrix becomes one through a group's lift() or a backend's recognize()"
        if kind == "GateStack":
            advice = "Arrays of parameters give a stack of gates, which Circuit.extend takes"
        elif kind == "Circuit":
            advice = "A circuit's unitary() is one, and compose() joins two circuits"
        elif inspect.isfunction(value):
            advice = f"Call it first, as in {value.__name__}(...)"
        raise TypeError(f"expected a GaussianUnitary, such as a gate from gg.gates; got {kind}. {advice}")
    return value


def checked_modes(structure: Structure, gate: Any, modes: Any) -> tuple[int, ...]:
    """The modes of the structure on which a gate is to act."""
    if not isinstance(gate, GaussianUnitary):
        require_unitary(gate)
    kinds, needed = structure._kinds, gate._element.structure._kinds
    if type(modes) is tuple and len(modes) == len(needed) <= 2:  # the usual case, and the hot one
        first, last = modes[0], modes[-1]
        plain = type(first) is type(last) is int and 0 <= first < len(kinds) and 0 <= last < len(kinds)
        if plain and kinds[first] is needed[0] and kinds[last] is needed[-1] and (first != last or len(modes) == 1):
            return modes
    return placed_modes(structure, gate.structure, modes, gate)


def placed_modes(structure: Structure, small: Structure, modes: Any, user: object) -> tuple[int, ...]:
    """The modes of the structure that stand in for those of ``small``, on which ``user`` acts."""
    kinds, needed = structure._kinds, small._kinds
    targets = checks.mode_list(modes, len(kinds), len(needed), user)
    for mode, kind in zip(targets, needed, strict=True):
        if kinds[mode] is not kind:
            raise ValueError(
                f"expected a mode of {kind.__name__} for {user!r}; got mode {mode}, which belongs to the "
                f"{kinds[mode].__name__} of {structure}"
            )
    return targets
