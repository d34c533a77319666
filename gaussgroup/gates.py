"""Named gates. Each is a ``Gate``: a ``GaussianUnitary`` on its own few modes that also has ``name`` and ``params``.

In the formulas a is the gate's first mode and b its second. The bosonic gates are those of thewalrus, MrMustard
and Piquasso, and ``orbital_rotation`` is ffsim's.

>>> gate = gg.gates.squeeze(0.5)
>>> gate.name, gate.params, gate.structure
('squeeze', (0.5, 0.0), Bosons(1))

Arrays of parameters broadcast against each other, and give a ``GateStack`` for ``Circuit.extend``.

>>> gg.gates.givens([0.1, 0.2, 0.3], np.pi)
<GateStack of 3 givens gates>
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, SupportsIndex, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import affine, closed_forms
from gaussgroup._core.closed_forms import ClosedForm
from gaussgroup._support import checks
from gaussgroup._support.checks import TOLERANCE, largest, read_only
from gaussgroup._support.types import Array, Complex, Indices, Real
from gaussgroup.errors import NotGaussianError
from gaussgroup.structures import Bosons, Fermions, Structure
from gaussgroup.unitary import GaussianUnitary, checked_modes

# One function for each name of a gate, which programs loop over. Gate, GateStack and matchgates are public too.
__all__ = [
    "beamsplitter",
    "braid",
    "cx",
    "cz",
    "displace",
    "fswap",
    "givens",
    "interferometer",
    "majorana",
    "matchgate",
    "orbital_rotation",
    "pair",
    "phase",
    "rotate",
    "shear",
    "squeeze",
    "two_mode_squeeze",
]

GateOrStack = Any
"""A ``Gate`` for numbers, and a ``GateStack`` for arrays. A union would make every caller that checks types cast."""

_MADE_TOGETHER = 1024


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)
class Gate(GaussianUnitary):
    """An element that remembers the function of ``gg.gates`` that made it, and the arguments."""

    name: str
    _params: tuple[Any, ...]

    @property
    def params(self) -> tuple[Any, ...]:
        """The arguments, defaults included."""
        return tuple(read_only(value) if isinstance(value, np.ndarray) else value for value in self._params)

    def __repr__(self) -> str:
        shown = (f"<{len(p)}x{len(p)} matrix>" if isinstance(p, np.ndarray) else repr(p) for p in self._params)
        return f"{self.name}({', '.join(shown)})"

    def _title(self) -> str:
        return repr(self)


class GateStack(Sequence[Gate]):
    """Many gates of one name, held as arrays. Immutable.

    It is a sequence: an index gives a ``Gate``, which is made on demand, and a slice or an array of indices gives
    another stack. Parameters with several axes are read row by row.

    >>> stack = gg.gates.squeeze([0.1, 0.2, 0.3])
    >>> len(stack), stack[1], stack[::2].params
    (3, squeeze(0.2, 0.0), (array([0.1, 0.3]), array([0., 0.])))
    """

    __slots__ = ("_arrays", "_form", "_shape")

    def __init__(self, form: ClosedForm, arrays: tuple[Array, ...], shape: tuple[int, ...] | None = None) -> None:
        if not isinstance(form, ClosedForm):
            raise TypeError("stacks are made by the functions of gg.gates, as in gg.gates.givens([0.1, 0.2])")
        self._form, self._arrays, self._shape = form, arrays, shape or (len(arrays[0]),)

    @property
    def name(self) -> str:
        """The name of every gate."""
        return self._form.name

    @property
    def structure(self) -> Structure:
        """The one or two modes of every gate."""
        return self._form.structure

    @property
    def params(self) -> tuple[Array, ...]:
        """The arguments, defaults included, each as a read-only array with a row for each gate."""
        return tuple(map(read_only, self._arguments))

    @property
    def _arguments(self) -> tuple[Array, ...]:
        return self._arrays[:1] if self._form is closed_forms.matchgate else self._arrays  # without the defects

    def __len__(self) -> int:
        return len(self._arrays[0])

    @overload
    def __getitem__(self, index: SupportsIndex) -> Gate: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int]) -> GateStack: ...
    def __getitem__(self, index: Any) -> Gate | GateStack:
        if isinstance(index, slice) or (isinstance(index, (list, range, np.ndarray)) and np.ndim(index) == 1):
            return GateStack(self._form, tuple(array[index] for array in self._arrays))
        place = checks.position(index, len(self), "gates")
        return next(iter(self[place : place + 1]))

    def __iter__(self) -> Iterator[Gate]:
        for start in range(0, len(self), _MADE_TOGETHER):
            chunk = self[start : start + _MADE_TOGETHER]
            columns = (array.tolist() if array.ndim == 1 else array for array in chunk._arguments)
            for element, *params in zip(self._form.elements(*chunk._arrays), *columns, strict=True):
                yield Gate(element, self.name, tuple(params))

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "structure": self.structure, "arrays": self._arrays, "shape": self._shape}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._form = closed_forms.FORMS[state["name"], type(state["structure"])]
        self._arrays, self._shape = state["arrays"], state["shape"]

    def __repr__(self) -> str:
        return f"<GateStack of {len(self)} {self.name} gates>"


def checked_stack_modes(structure: Structure, stack: GateStack, modes: Any) -> Indices:
    """The modes of the structure on which the gates are to act, as an array of our own with a row for each."""
    width = stack._form.modes
    rows = checks.mode_rows(modes, stack._shape, width, stack)
    kind = type(stack.structure)
    own = next((sector.modes for sector in structure._sectors if type(sector.structure) is kind), slice(0, 0))
    wrong = (rows < own.start) | (rows >= own.stop)
    if width == 2:
        wrong[:, 0] |= rows[:, 0] == rows[:, 1]
    if np.count_nonzero(wrong):
        place = int(wrong.argmax()) // width
        try:
            checked_modes(structure, stack[place], rows[place].tolist())
        except ValueError as error:
            raise ValueError(f"row {place} of the modes: {error}") from None
    return rows


def require_bounded(form: ClosedForm, first: Any) -> None:
    """Refuse a first argument, or an array of them, for which an entry of M or z would overflow."""
    if form.limit < math.inf:
        size = largest(first.view(float)) if isinstance(first, np.ndarray) else max(abs(first.real), abs(first.imag))
        if size >= form.limit:
            raise affine.overflow()


def _named(form: ClosedForm, kind: type[float | complex], *values: Any) -> Any:
    """A gate if each of the one or two arguments is a single number, and else a stack."""
    first, last = values[0], values[-1]
    if not (type(first) is type(last) is kind and abs(first.real) + abs(first.imag) + abs(last.real) < form.limit):
        values = tuple(map(checks.number_or_array, values, form.arguments, (kind, kind)))
        require_bounded(form, values[0])
        if not type(values[0]) is type(values[-1]) is kind:
            arrays = checks.broadcast(values, form.arguments)
            return GateStack(form, tuple([array.ravel() for array in arrays]), arrays[0].shape)
    return Gate(form(*values), form.name, values)


def _passive(name: str, kind: type[Bosons | Fermions], u: ArrayLike) -> Gate:
    matrix = checks.square_array(u, "u")
    with np.errstate(over="ignore", invalid="ignore"):
        defect = largest(matrix @ matrix.conj().T - np.eye(len(matrix)))
    if not defect <= TOLERANCE:
        raise ValueError(
            f"expected u to be unitary; got a defect of {defect:.3g} in u u^dag. If that is rounding in the input, "
            "use the nearest unitary, scipy.linalg.polar(u)[0], of a double-precision copy"
        )
    return Gate(closed_forms.passive(kind(len(matrix)), matrix, defect), name, (matrix,))


# Bosons


def displace(alpha: ArrayLike) -> GateOrStack:
    """exp(alpha a^dag - h.c.) on a bosonic mode."""
    return _named(closed_forms.displace, complex, alpha)


def squeeze(r: ArrayLike, phi: ArrayLike = 0.0) -> GateOrStack:
    """exp((r e^{-i phi} a^2 - h.c.) / 2) on a bosonic mode; for phi = 0 it shrinks q by e^-r."""
    return _named(closed_forms.squeeze, float, r, phi)


def rotate(phi: ArrayLike) -> GateOrStack:
    """exp(i phi n) on a bosonic mode."""
    return _named(closed_forms.rotate, float, phi)


def beamsplitter(theta: ArrayLike, phi: ArrayLike = 0.0) -> GateOrStack:
    """exp(theta e^{i phi} a b^dag - h.c.) on two bosonic modes."""
    return _named(closed_forms.beamsplitter, float, theta, phi)


def two_mode_squeeze(r: ArrayLike, phi: ArrayLike = 0.0) -> GateOrStack:
    """exp(r e^{i phi} a^dag b^dag - h.c.) on two bosonic modes."""
    return _named(closed_forms.two_mode_squeeze, float, r, phi)


def shear(s: ArrayLike) -> GateOrStack:
    """exp(i s q^2 / 2) on a bosonic mode."""
    return _named(closed_forms.shear, float, s)


def cz(s: ArrayLike) -> GateOrStack:
    """exp(i s q_a q_b) on two bosonic modes."""
    return _named(closed_forms.cz, float, s)


def cx(s: ArrayLike) -> GateOrStack:
    """exp(-i s q_a p_b) on two bosonic modes."""
    return _named(closed_forms.cx, float, s)


def interferometer(u: ArrayLike) -> Gate:
    """a_j^dag -> sum_k u[k, j] a_k^dag on bosonic modes, for a unitary u. It fixes the vacuum."""
    return _passive("interferometer", Bosons, u)


# Fermions


def phase(phi: ArrayLike) -> GateOrStack:
    """exp(i phi n) on a fermionic mode."""
    return _named(closed_forms.phase, float, phi)


def givens(theta: ArrayLike, phi: ArrayLike = 0.0) -> GateOrStack:
    """exp(theta e^{i phi} a^dag b - h.c.) on two fermionic modes."""
    return _named(closed_forms.givens, float, theta, phi)


def pair(theta: ArrayLike, phi: ArrayLike = 0.0) -> GateOrStack:
    """exp(theta e^{i phi} a^dag b^dag - h.c.) on two fermionic modes."""
    return _named(closed_forms.pair, float, theta, phi)


def fswap() -> Gate:
    """Exchanges two fermionic modes, and fixes the vacuum."""
    return Gate(closed_forms.fswap(), "fswap", ())


def majorana(phi: ArrayLike = 0.0) -> GateOrStack:
    """e^{i phi} a^dag + h.c. on a fermionic mode. It has det M = -1."""
    return _named(closed_forms.majorana, float, phi)


def braid() -> Gate:
    """exp((pi / 4) (a + a^dag)(b + b^dag)) on two fermionic modes."""
    return Gate(closed_forms.braid(), "braid", ())


def orbital_rotation(u: ArrayLike) -> Gate:
    """a_j^dag -> sum_k u[k, j] a_k^dag on fermionic modes, for a unitary u. It fixes the vacuum."""
    return _passive("orbital_rotation", Fermions, u)


def matchgate(m: ArrayLike) -> Gate:
    """The 4x4 unitary m, in the order 00, 01, 10, 11, phase included.

    It must keep parity, and its even and odd 2x2 blocks must have equal determinants.

    >>> iswap = gg.gates.matchgate([[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]])
    >>> iswap.isclose(gg.gates.givens(np.pi / 2, np.pi / 2))
    True
    """
    matrix = checks.complex_array(m, "m", (4, 4))
    (element,) = closed_forms.matchgate.elements(matrix[None], _matchgate_defects(matrix[None]))
    return Gate(element, "matchgate", (matrix,))


def matchgates(m: ArrayLike) -> GateStack:
    """``matchgate`` for each matrix of an (n, 4, 4) array, as a stack.

    >>> [gate.name for gate in gg.gates.matchgates([np.eye(4), -np.eye(4)])]
    ['matchgate', 'matchgate']
    """
    stack = checks.complex_array(m, "m", (None, 4, 4))
    return GateStack(closed_forms.matchgate, (stack, _matchgate_defects(stack)))


def _matchgate_defects(stack: Complex) -> Real:
    """How far each matrix is from a matchgate. Too far is an error."""
    with np.errstate(over="ignore", invalid="ignore"):
        (a, b, c, d), (e, f, g, h), (i, j, k, l), (n, o, p, q) = stack.transpose(1, 2, 0)
        defects = {
            "to be unitary": np.abs(stack @ stack.conj().mT - np.eye(4)).max(axis=(1, 2)),
            "to keep parity": np.abs([b, c, e, h, i, l, o, p]).max(axis=0),
            "to have equal determinants in its even and odd blocks": np.abs(a * q - d * n - f * k + g * j),
        }
    worst: Real = functools.reduce(np.maximum, defects.values())
    if not largest(worst) <= TOLERANCE:
        condition, defect = next(item for item in defects.items() if not largest(item[1]) <= TOLERANCE)
        name = f"m[{defect.argmax()}]" if len(stack) > 1 else "m"
        raise NotGaussianError(
            f"expected a matchgate {name} {condition}; got a defect of {largest(defect):.3g}. Check the order "
            "00, 01, 10, 11; swap and cz are not matchgates, but their product fswap() is"
        )
    return worst
