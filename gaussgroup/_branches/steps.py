"""A circuit as it was built: Gaussian gates, and gates that are sums of Pauli strings or of elements."""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from gaussgroup._branches import paulis
from gaussgroup._core import closed_forms, law
from gaussgroup._core.law import Element
from gaussgroup._support.types import Array, Bits, Complex, Indices, Real
from gaussgroup.structures import Structure

NEGLIGIBLE = 1e-15
"""A term this much smaller than the largest of its gate is rounding, as in cos(pi / 2), and makes no branch."""

# An entry of a matchgate's M below this may be rounding too. It stays, but the twin goes without it, so that an
# amplitude which rests on it is found to have no digit.
_DOUBTFUL = 1e-14

# The Z string between the two ends of the line is the parity times Z Z. These are the signs that it gives to the
# entries of a matchgate on the ends, for even and for odd parity.
_TWISTS = np.eye(4) + np.multiply.outer([1, -1], np.diag([1, -1, -1, 1])[::-1])


class Gate(NamedTuple):
    """A Gaussian gate. One that reaches round the ring is ``element`` on states of even parity, else ``if_odd``."""

    element: Element
    modes: tuple[int, ...]
    if_odd: Element | None = None
    letters: Indices | None = None  # for such a gate: Pauli strings among which its own letters are

    @property
    def unitary(self) -> bool:
        return True


class Strings(NamedTuple):
    """A weighted sum of Pauli strings. The identity, if it is one of them, comes first."""

    weights: Complex
    letters: Indices
    label: str
    unitary: bool


class Elements(NamedTuple):
    """A weighted sum of elements on the same modes, which is not taken to be unitary."""

    weights: Complex
    elements: tuple[Element, ...]
    modes: tuple[int, ...]
    label: str
    unitary: bool = False


Step = Gate | Strings | Elements


class Program(NamedTuple):
    """exp(i angle) times the steps, on the sum of exp(logs[t]) kets[t] |0>, which has norm 1 if ``normalised``.

    If there are ``vectors``, the first N - 1 steps prepare their product.
    """

    logs: Complex
    kets: tuple[Element, ...]
    steps: list[Step]
    normalised: bool
    vectors: Complex | None = None
    angle: float = 0.0

    @property
    def structure(self) -> Structure:
        return self.kets[0].structure


def as_plain(step: Step) -> tuple[Any, ...]:
    """A step as pickles hold it: the name of its kind, and its fields with plain elements."""
    if isinstance(step, Gate):
        return "gate", law.as_plain(step.element), step.modes, step.if_odd and law.as_plain(step.if_odd), step.letters
    if isinstance(step, Elements):
        return "elements", step.weights, [law.as_plain(element) for element in step.elements], step.modes, step.label
    return "strings", *step


def from_plain(kind: str, *fields: Any) -> Step:
    if kind == "gate":
        return Gate(law.from_plain(*fields[0]), fields[1], fields[2] and law.from_plain(*fields[2]), fields[3])
    if kind == "elements":
        return Elements(fields[0], tuple(law.from_plain(*plain) for plain in fields[1]), *fields[2:])
    return Strings(*fields)


def significant(weights: Complex) -> Bits:
    sizes = np.abs(weights)
    if not sizes.any():
        raise ValueError("expected a sum with at least one weight other than zero; got the zero operator")
    return np.asarray(sizes > NEGLIGIBLE * sizes.max())


def without_rounding(unitaries: Array) -> Array:
    """With exact zeros for negligible real and imaginary parts, which would pass for tiny amplitudes."""
    parts = np.ascontiguousarray(unitaries).view(float)
    return np.where(np.abs(parts) < NEGLIGIBLE, 0.0, parts).view(unitaries.dtype)


def with_exact_zeros(new: Element) -> Element:
    """A gate that nothing else holds yet, with zeros in place of entries such as cos(pi / 2)."""
    new.T[:] = without_rounding(new.T)
    return new


def matchgate_elements(matrices: Complex, defects: Real | None = None) -> list[Element]:
    """The elements of a stack of matchgates, without the rounding that stands in place of their zeros."""
    defects = np.zeros(len(matrices)) if defects is None else defects
    elements = closed_forms.matchgate.elements(without_rounding(matrices), defects)
    sizes = np.abs([element.T for element in elements]).reshape(-1, 6, 6)
    doubtful = (sizes > 0) & (sizes < _DOUBTFUL)
    for k in np.flatnonzero(doubtful.any(axis=(1, 2))).tolist():
        elements[k] = with_exact_zeros(elements[k])._replace(twin=np.where(doubtful[k], 0.0, elements[k].twin))
    return elements


def strings(weights: Complex, letters: Indices, label: str, unitary: bool) -> Strings:
    kept = significant(weights)
    return Strings(weights[kept], letters[kept], label, unitary)


def matchgates(matrices: Complex, defects: Real, pairs: Indices, modes: int) -> list[Gate]:
    """Matchgates of qubits that are neighbours on the ring."""
    # In the basis of two modes that are given in descending order, |11> has the other sign.
    signs = np.where(pairs[:, :1] > pairs[:, 1:], [1, 1, 1, -1], 1)
    ordered = signs[:, :, None] * matrices * signs[:, None]
    elements = matchgate_elements(ordered, defects)
    gates = [Gate(element, tuple(pair)) for element, pair in zip(elements, pairs.tolist(), strict=True)]
    for k in np.flatnonzero(np.abs(pairs[:, 0] - pairs[:, 1]) > 1).tolist():
        even, odd = matchgate_elements(ordered[k] * _TWISTS, defects[[k, k]])
        gates[k] = Gate(even, gates[k].modes, odd, _letters_of_matrix(matrices[k], gates[k].modes, modes))
    return gates


def _letters_of_matrix(matrix: Complex, pair: tuple[int, ...], modes: int) -> Indices:
    weights = np.einsum("aij,bkl,jlik->ab", paulis.MATRICES, paulis.MATRICES, matrix.reshape(2, 2, 2, 2))
    present = np.argwhere(np.abs(weights) > 4 * NEGLIGIBLE)
    letters = np.zeros((len(present), modes), np.intp)
    letters[:, pair] = present
    return letters


def controlled_phase(phi: float, pair: tuple[int, ...], modes: int, label: str) -> tuple[float, list[Step]]:
    """exp(i phi n n) as a global phase and steps, by n_j n_k = (n_j + n_k) / 2 + (Z_j Z_k - 1) / 4."""
    phi = cmath.phase(cmath.exp(1j * phi))
    letters = np.zeros((2, modes), np.intp)
    letters[1, pair] = paulis.Z
    weights = np.array([math.cos(phi / 4), 1j * math.sin(phi / 4)])
    half = with_exact_zeros(closed_forms.phase(phi / 2))
    return -phi / 4, [Gate(half, pair[:1]), Gate(half, pair[1:]), strings(weights, letters, label, True)]


def rotation(theta: float, string: Indices, label: str) -> tuple[float, list[Step]]:
    """exp(-i theta P / 2) as a global phase and steps. It is a Gaussian gate if P is quadratic."""
    if not string.any():
        return -theta / 2, []
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    (phase,), (present,) = paulis.majoranas(string[None])
    if np.count_nonzero(string) == 1 and string.max() == paulis.Z:
        return -theta / 2, [Gate(with_exact_zeros(closed_forms.phase(theta)), (int(string.argmax()),))]
    round_the_ring = present.sum() != 2
    if round_the_ring:  # P is a string Q times the parity, and Z Z = 1, Z X = iY, Z Y = -iX
        (phase,), (present,) = paulis.majoranas(string[None] ^ paulis.Z)
        phase *= 1j ** (np.count_nonzero(string == paulis.Y) - np.count_nonzero(string == paulis.X))
    ends = np.flatnonzero(present)
    if len(ends) != 2 or ends[0] // 2 == ends[1] // 2:
        return 0.0, [strings(np.array([cos, -1j * sin]), np.array([0 * string, string]), label, True)]
    first, second = closed_forms.MAJORANAS[[2 * (ends[0] % 2), 2 * (ends[1] % 2) + 1]]
    turn = -1j * sin * phase * second @ first
    even, odd = matchgate_elements(np.array([cos * np.eye(4) + turn, cos * np.eye(4) - turn]))
    pair = tuple((ends // 2).tolist())
    return 0.0, [Gate(even, pair, odd, string[None]) if round_the_ring else Gate(even, pair)]
