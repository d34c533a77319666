"""Phase spaces, with the paper's unified notation: one symbol for what plays one role in both statistics."""

from __future__ import annotations

import abc
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from gaussgroup._numerics.bilinear import (
    block_diagonal,
    move_onto_group,
    quadratic_matrix,
)
from gaussgroup._support import checks
from gaussgroup._support.checks import TOLERANCE, largest, read_only
from gaussgroup._support.display import Field, as_latex
from gaussgroup._support.memory import require_memory
from gaussgroup._support.types import Array, Bits, Complex, Indices, Real

_WORKING_COPIES = 12


class Sector(NamedTuple):
    """The modes of one statistics within a structure, and their coordinates in xi."""

    structure: Structure
    modes: slice
    xi: slice


class _NotDefinedError(ValueError, AttributeError):
    """An attribute that this kind of structure does not have."""

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args  # all that callers know it as


class Structure(abc.ABC):
    """The phase space of N modes, xi = (q_0, ..., q_{N-1}, p_0, ..., p_{N-1}), with a reference state |J>.

    Structures are immutable, hashable and equal by value. The triple (``Omega``, ``G``, ``J``) obeys
    J = Omega G^-1; for the standard J, G is the identity and Omega = J = [[0, 1], [-1, 0]].

    | | `Lambda` | `Lambda_tilde` | `unit` |
    | --- | --- | --- | --- |
    | bosons | i Omega = [xi, xi] | G | i |
    | fermions | G = {xi, xi} | i Omega | 1 |

    >>> s = gg.Fermions(1)
    >>> s.two_point
    array([[0.5+0.j , 0. +0.5j],
           [0. -0.5j, 0.5+0.j ]])
    """

    @property
    @abc.abstractmethod
    def modes(self) -> int:
        """The number of modes N."""

    @property
    @abc.abstractmethod
    def unit(self) -> complex:
        """The paper's double-struck i: i for bosons and 1 for fermions."""

    @property
    @abc.abstractmethod
    def J(self) -> Real:
        """The complex structure of the reference state."""

    @property
    @abc.abstractmethod
    def Omega(self) -> Real:
        """The symplectic form."""

    @property
    @abc.abstractmethod
    def G(self) -> Real:
        """The metric."""

    @property
    @abc.abstractmethod
    def Lambda(self) -> Array:
        """The form that the group preserves: [xi, xi] for bosons, {xi, xi} for fermions."""

    @property
    def Lambda_tilde(self) -> Array:
        """The other one of i Omega and G, which depends on the reference state."""
        return read_only(self.G + 1j * self.Omega - self.Lambda)

    @property
    def lambda_(self) -> Array:
        """The inverse of ``Lambda``."""
        return read_only(self.Lambda.conj().T)  # it is unitary

    @property
    def lambda_tilde(self) -> Array:
        """The inverse of ``Lambda_tilde``."""
        return read_only(self.lambda_ @ self.Lambda_tilde @ self.lambda_)

    @property
    def two_point(self) -> Array:
        """<J| xi^a xi^b |J> = (Lambda + Lambda_tilde) / 2."""
        return read_only((self.Lambda + self.Lambda_tilde) / 2)

    def generator(self, h: ArrayLike) -> Real:
        """K = Lambda h / unit, the generator of the Hamiltonian with the matrix h."""
        return self._form @ quadratic_matrix(self._squares, h)

    def hat_w(self, w: ArrayLike, xi: Sequence[Any]) -> Any:
        """The operator -unit w_a xi^a of a covector, given the operators ``xi`` in any representation."""
        return self._combine(-self._units * checks.complex_array(w, "w", (2 * self.modes,)), xi)

    def hat_z(self, z: ArrayLike, xi: Sequence[Any]) -> Any:
        """The operator -z^a lambda_ab xi^b of a vector; for bosons its exponential displaces by z."""
        return self._combine(-checks.complex_array(z, "z", (2 * self.modes,)) @ self.lambda_, xi)

    def hat_K(self, K: ArrayLike, xi: Sequence[Any]) -> Any:
        """The operator (lambda K)_ab xi^a xi^b / 2 of a generator, which is -iH."""
        rows = self.lambda_ @ checks.complex_array(K, "K", (2 * self.modes,) * 2) / 2
        return sum(self._combine(column, xi) @ xi[b] for b, column in enumerate(rows.T))

    def project(self, M: ArrayLike) -> Real:
        """A matrix of the group close to M, for one that was typed or stored with few digits. O(N^3).

        >>> gg.Fermions(1).project([[0.6001, 0.8], [-0.8, 0.6]]).round(4)
        array([[ 0.6,  0.8],
               [-0.8,  0.6]])
        """
        result = block_diagonal(self._squares, checks.real_array(M, "M", (2 * self.modes,) * 2))
        for structure, _, xi in self._sectors:
            if not move_onto_group(structure._form, result[xi, xi]):
                raise ValueError(
                    f"expected M to be close to the group of {self}; found no matrix of the group near it. "
                    "Check the order (q_0, ..., q_{N-1}, p_0, ..., p_{N-1}) of its rows and columns"
                )
        return result

    def _repr_latex_(self) -> str:
        return as_latex(self)

    # What follows is for the package's own use.

    def _describe(self) -> tuple[str, list[Field]]:
        if self._standard is self:
            return f"{self!r}, with the vacuum as reference state", []
        return repr(self), [Field("J", "J", self.J)]

    @property
    @abc.abstractmethod
    def _sectors(self) -> tuple[Sector, ...]:
        """The parts that have one statistics each."""

    @property
    @abc.abstractmethod
    def _standard(self) -> Structure:
        """The same modes with the standard J."""

    @property
    @abc.abstractmethod
    def _frame(self) -> Real:
        """A matrix T of the group that takes the vacuum to the reference state: J = T J_standard T^-1."""

    @functools.cached_property
    def _kinds(self) -> tuple[type[Structure], ...]:
        """The statistics of each mode."""
        return tuple(type(part) for part, _, _ in self._sectors for _ in range(part.modes))

    @functools.cached_property
    def _vacuum(self) -> Bits:
        """No bit set. It is shared, and must not be changed."""
        return np.zeros(self.modes, bool)

    @functools.cached_property
    def _units(self) -> Complex:
        """The unit of each coordinate."""
        return np.concatenate([np.full(2 * part.modes, part.unit, complex) for part, _, _ in self._sectors])

    @functools.cached_property
    def _square(self) -> float:
        """The square of the unit."""
        return float((self.unit**2).real)

    @functools.cached_property
    def _squares(self) -> Real:
        """The square of the unit of each coordinate: -1 if it commutes, +1 if it anticommutes."""
        return np.array((self._units**2).real)

    @functools.cached_property
    def _form(self) -> Real:
        """Lambda / unit, a real signed permutation."""
        return np.array((self.Lambda / self._units).real) + 0.0

    @functools.cached_property
    def _coordinates(self) -> Indices:
        """The places in xi of each mode's q (first row) and p (second row)."""
        return np.hstack([np.arange(xi.start, xi.stop).reshape(2, -1) for _, _, xi in self._sectors])

    @property
    def _ladder(self) -> Complex:
        """The N x 2N matrix L with a = L xi / sqrt(2)."""
        q, p = np.eye(2 * self.modes)[self._coordinates]
        return np.asarray(q + 1j * p)

    def _combine(self, weights: Array, xi: Sequence[Any]) -> Any:
        if len(xi) != 2 * self.modes:
            raise ValueError(f"expected {2 * self.modes} operators xi for {self}; got {len(xi)}")
        terms = (complex(weight) * xi[a] for a, weight in enumerate(weights) if weight)
        return sum(terms, 0j * xi[0])


def require_structure(value: Any) -> Structure:
    if not isinstance(value, Structure):
        raise TypeError(f"expected a structure such as gg.Bosons(2) or gg.Fermions(2); got {value!r}")
    return value


def require_same(first: Structure, second: Structure) -> None:
    if first is not second and first != second:
        raise ValueError(
            f"expected two objects on the same structure; got {first} and {second}. Place a small element on "
            "more modes with a Circuit or tensor(); change an element's J with with_reference()"
        )


def require_same_modes(first: Structure, second: Structure) -> None:
    """The same where J plays no part, as for states."""
    require_same(first._standard, second._standard)


def standard_J(modes: int) -> Real:
    return np.eye(2 * modes, k=modes) - np.eye(2 * modes, k=-modes)


@attrs.frozen(slots=False, init=False, repr=False)
class _Pure(Structure):
    """Modes of one statistics."""

    _modes: int
    _reference: bytes | None  # the entries of a J that is not the standard one

    def __init__(self, modes: int, J: ArrayLike | None = None) -> None:
        count = checks.whole_number(modes, "the number of modes", 1)
        require_memory(_WORKING_COPIES * 8 * (2 * count) ** 2, f"a system of {count} modes", "use fewer modes")
        object.__setattr__(self, "_modes", count)
        object.__setattr__(self, "_reference", None)
        if J is not None:
            matrix = checks.real_array(J, "J", (2 * count,) * 2) + 0.0
            if not np.array_equal(matrix, standard_J(count)):
                object.__setattr__(self, "_reference", matrix.tobytes())
                self._check_reference(matrix)

    def _check_reference(self, J: Real) -> None:
        remedy = "Take J = M J_standard M^-1 with M in the group"
        scale = max(1.0, min(largest(J), 1e150) ** 2)
        with np.errstate(over="ignore", invalid="ignore"):
            conditions = {
                "a complex structure, J^2 = -1": J @ J + np.eye(len(J)),
                "compatible, J Lambda J^T = Lambda": J @ self._form @ J.T - self._form,
            }
        for condition, defect in conditions.items():
            if not largest(defect) <= TOLERANCE * scale:
                raise ValueError(f"expected J to be {condition}; got a defect of {largest(defect):.3g}. {remedy}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._modes, None if self._reference is None else self.J)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._modes}{'' if self._reference is None else ', J=...'})"

    @property
    def modes(self) -> int:
        return self._modes

    @functools.cached_property
    def J(self) -> Real:
        if self._reference is None:
            return read_only(standard_J(self._modes))
        return np.frombuffer(self._reference).reshape(2 * self._modes, -1)

    @functools.cached_property
    def _sectors(self) -> tuple[Sector, ...]:
        return (Sector(self, slice(0, self._modes), slice(0, 2 * self._modes)),)

    @functools.cached_property
    def _standard(self) -> Structure:
        return self if self._reference is None else type(self)(self._modes)


class Bosons(_Pure):
    """N bosonic modes: Lambda = i Omega, and the group is Sp(2N, R).

    >>> gg.Bosons(2) == gg.Bosons(2), gg.Bosons(2).unit
    (True, 1j)
    """

    @property
    def unit(self) -> complex:
        return 1j

    @property
    def Omega(self) -> Real:
        return self._standard.J

    @property
    def G(self) -> Real:
        return read_only(0.0 - self.J @ self.Omega)

    @property
    def Lambda(self) -> Array:
        return read_only(1j * self.Omega)

    def _check_reference(self, J: Real) -> None:
        super()._check_reference(J)
        values = np.linalg.eigvalsh(-J @ standard_J(self._modes))
        if values[0] < -0.5:  # they come in pairs g and 1/g, so a negative pair has one below -1
            raise ValueError(f"expected -J Omega to be positive definite; got the eigenvalue {values[0]:.3g}. Try -J")

    @functools.cached_property
    def _frame(self) -> Real:
        # The root of G as (1 + G) (2 + G + G^-1)^(-1/2), which needs none of G's tiny eigenvalues.
        one, G = np.eye(2 * self._modes), self.G
        values, vectors = np.linalg.eigh(2 * one + G + self.Omega @ G @ self.Omega.T)
        return np.asarray((one + G) @ (vectors / np.sqrt(np.maximum(values, 4.0))) @ vectors.T)


class Fermions(_Pure):
    """N fermionic modes: Lambda = G, and the group is O(2N), with both signs of the determinant.

    >>> gg.Fermions(2) == gg.Bosons(2), gg.Fermions(2).unit
    (False, 1)
    """

    @property
    def unit(self) -> complex:
        return 1

    @property
    def Omega(self) -> Real:
        return self.J

    @property
    def G(self) -> Real:
        return read_only(np.eye(2 * self._modes))

    @property
    def Lambda(self) -> Array:
        return self.G

    @functools.cached_property
    def _frame(self) -> Real:
        vectors = np.linalg.eigh(1j * self.J)[1][:, : self._modes]  # J v = i v
        return np.asarray(np.sqrt(2) * np.hstack([vectors.real, vectors.imag]))


@attrs.frozen(slots=False, repr=False)
class Mixed(Structure):
    """Bosonic and fermionic modes together. The bosonic ones come first, and xi = (q_b, p_b, q_f, p_f).

    Every matrix is the direct sum of the two parts' matrices. There is no ``unit``, and no ``Psi``.

    >>> gg.Mixed(gg.Bosons(1), gg.Fermions(2)).modes
    3
    """

    bosons: Bosons
    fermions: Fermions

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.bosons, Bosons) and isinstance(self.fermions, Fermions)):
            raise ValueError(
                f"expected Mixed(Bosons(n), Fermions(m)), in this order; got {self.bosons!r} and {self.fermions!r}"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Mixed, (self.bosons, self.fermions)

    def __repr__(self) -> str:
        return f"Mixed({self.bosons}, {self.fermions})"

    def _direct_sum(self, name: str) -> Array:
        return read_only(scipy.linalg.block_diag(getattr(self.bosons, name), getattr(self.fermions, name)))

    @property
    def modes(self) -> int:
        return self.bosons.modes + self.fermions.modes

    @property
    def unit(self) -> complex:
        """Not defined here: each of ``bosons`` and ``fermions`` has its own."""
        raise _NotDefinedError(
            "a mixed system has no unit and no Psi, as its two parts define them differently; "
            "use amplitude(), or the structures .bosons and .fermions"
        )

    @property
    def J(self) -> Real:
        return self._direct_sum("J")

    @property
    def Omega(self) -> Real:
        return self._direct_sum("Omega")

    @property
    def G(self) -> Real:
        return self._direct_sum("G")

    @property
    def Lambda(self) -> Array:
        return self._direct_sum("Lambda")

    @property
    def _frame(self) -> Real:
        return self._direct_sum("_frame")

    @functools.cached_property
    def _sectors(self) -> tuple[Sector, ...]:
        cut, end = self.bosons.modes, self.modes
        return (
            Sector(self.bosons, slice(0, cut), slice(0, 2 * cut)),
            Sector(self.fermions, slice(cut, end), slice(2 * cut, 2 * end)),
        )

    @functools.cached_property
    def _standard(self) -> Structure:
        plain = Mixed(Bosons(self.bosons.modes), Fermions(self.fermions.modes))
        return self if plain == self else plain


def join(first: Structure, second: Structure) -> tuple[Structure, list[int], list[int]]:
    """The structure of a tensor product, and the places of each factor's modes in it."""
    places: tuple[list[int], list[int]] = ([], [])
    joined: list[Any] = []
    for kind in (Bosons, Fermions):
        parts = [
            (part, taken)
            for factor, taken in zip((first, second), places, strict=True)
            for part, _, _ in factor._sectors
            if isinstance(part, kind)
        ]
        if parts:
            for part, taken in parts:
                start = len(places[0]) + len(places[1])
                taken.extend(range(start, start + part.modes))
            J = scipy.linalg.block_diag(*(part.J for part, _ in parts))
            order = np.argsort(np.concatenate([np.repeat([0, 1], part.modes) for part, _ in parts]), kind="stable")
            joined.append(kind(len(J) // 2, J[np.ix_(order, order)]))
    return (Mixed(*joined) if len(joined) == 2 else joined[0]), *places
