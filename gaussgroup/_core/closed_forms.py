"""The element of each named gate, from checked parameters. ``gaussgroup.gates`` says what each one is.

Each formula is written once. Given numbers it describes one gate, and given arrays one gate for each entry.
"""

from __future__ import annotations

import cmath
import inspect
import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gaussgroup._core import affine, law
from gaussgroup._core.charts import Chart
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import real_from_ladder, real_product
from gaussgroup._support.types import Complex, Real
from gaussgroup.structures import Bosons, Fermions, Structure

ONE_BOSON, TWO_BOSONS, ONE_FERMION, TWO_FERMIONS = Bosons(1), Bosons(2), Fermions(1), Fermions(2)

# sqrt(2) (q_0, q_1, p_0, p_1) on two qubits: X1, ZX, Y1, ZY.
_X, _Y, _Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
MAJORANAS = np.array([np.kron(_X, np.eye(2)), np.kron(_Z, _X), np.kron(_Y, np.eye(2)), np.kron(_Z, _Y)])
# M_ab = Tr(m^dag gamma_a m gamma_b) / 4, as a map from the real and imaginary parts of conj(even entry) * odd entry.
_EVEN, _ODD = np.array([0, 3, 12, 15]), np.array([5, 6, 9, 10])
_TRACES = np.einsum("aik,blj->ijklab", MAJORANAS, MAJORANAS).reshape(16, 16, 16)[np.ix_(_EVEN, _ODD)] / 2
_BILINEAR = np.zeros((32, 36))
_BILINEAR.reshape(32, 6, 6)[:, :4, :4] = np.stack([_TRACES.real, -_TRACES.imag], axis=2).reshape(32, 4, 4)

_NEGLIGIBLE_DEFECT = 1e-14
_IN_CACHE = 1024  # gates whose matrices are written together, column by column
_LARGEST_SQUEEZING = math.log(affine.LARGEST)

Values = Any
"""A number, or an array with one number for each gate."""


class Entries(NamedTuple):
    """The affine matrix, the root, whether the chart's bits are all 1 or all 0, and the defect of the input.

    ``T`` lists the entries row by row, or is an array that holds them for each gate.
    """

    T: list[Values] | Real
    root: Values = 1 + 0j
    filled: Values = False
    defect: Values = 0.0


FORMS: dict[tuple[str, type[Structure]], ClosedForm] = {}
"""Every closed form, by its name and statistics."""


class ClosedForm:
    """A gate on one or two modes. Calling it with numbers gives the element.

    ``parameters`` counts the real parameters, and the size of the first argument must stay below ``limit``.
    """

    def __init__(self, structure: Structure, formula: Callable[..., Entries], parameters: int, limit: float) -> None:
        self.structure, self.formula, self.parameters, self.limit = structure, formula, parameters, limit
        self.name = formula.__name__.lstrip("_")
        self.arguments = tuple(inspect.signature(formula).parameters)
        self.modes, self.size = structure.modes, 2 * structure.modes + 2
        self._as_bytes = struct.Struct(f"{self.size**2}d").pack
        self._bits = np.zeros(self.modes, bool), np.ones(self.modes, bool)
        FORMS[self.name, type(structure)] = self

    def __call__(self, *params: Values) -> Element:
        entries, root, filled, _ = self.formula(*params)
        T = np.ndarray((self.size, self.size), float, bytearray(self._as_bytes(*entries)))  # twice as quick as np.array
        return self._element(T, T, complex(root), bool(filled))

    def _element(self, T: Real, twin: Real, root: complex, filled: bool) -> Element:
        chart = Chart(self.structure, T[:-2, :-2], self._bits[filled], filled and self.modes == 1)
        return Element(self.structure, T, twin, (chart,), root)

    def write(self, params: Sequence[Values], matrices: Real) -> tuple[Entries, dict[int, Real]]:
        """Write the gates' affine matrices into an array of zeros. Also returns the twins of those with a defect."""
        found, flat = self.formula(*params), matrices.reshape(len(matrices), self.size**2)
        if isinstance(found.T, np.ndarray):
            flat[:] = found.T
        else:
            columns = [(k, entry) for k, entry in enumerate(found.T) if isinstance(entry, np.ndarray) or entry]
            for start in range(0, len(flat), _IN_CACHE):
                rows = slice(start, start + _IN_CACHE)
                for place, entry in columns:
                    flat[rows, place] = entry[rows] if isinstance(entry, np.ndarray) else entry
        inexact = np.atleast_1d(found.defect > _NEGLIGIBLE_DEFECT).nonzero()[0].tolist()
        return found, {k: affine.jitter(matrices[k], found.defect[k]) for k in inexact}

    def elements(self, *params: Values) -> list[Element]:
        """One element for each entry of the arrays."""
        matrices = np.zeros((len(params[0]), self.size, self.size))
        found, twins = self.write(params, matrices)
        roots, filled = (np.full(len(matrices), values).tolist() for values in (found.root, found.filled))
        return [self._element(T, twins.get(k, T), complex(roots[k]), filled[k]) for k, T in enumerate(matrices)]


def _on(
    structure: Structure, parameters: int, limit: float = math.inf
) -> Callable[[Callable[..., Entries]], ClosedForm]:
    return lambda formula: ClosedForm(structure, formula, parameters, limit)


def _one_mode(qq: Values, qp: Values, pq: Values, pp: Values, angle: Values = 0.0) -> list[Values]:
    """The affine matrix of M = [[qq, qp], [pq, pp]] and a free phase."""
    return [qq, qp, 0.0, 0.0, pq, pp, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, angle, 1.0]


def _two_modes(
    diagonal: Values, A01: Values, A10: Values, B01: Values, B10: Values, angle: float = 0.0
) -> list[Values]:
    """The affine matrix of a -> diagonal a + A01 b + B01 b^dag, b -> diagonal b + A10 a + B10 a^dag."""
    up, down, up_, down_ = A01 + B01, A10 + B10, A01 - B01, A10 - B10
    # fmt: off
    return [
        diagonal, up.real, 0.0, -up_.imag, 0.0, 0.0,
        down.real, diagonal, -down_.imag, 0.0, 0.0, 0.0,
        0.0, up.imag, diagonal, up_.real, 0.0, 0.0,
        down.imag, 0.0, down_.real, diagonal, 0.0, 0.0,
        0.0, 0.0, 0.0, 0.0, 1.0, 0.0,
        0.0, 0.0, 0.0, 0.0, angle, 1.0,
    ]
    # fmt: on


def _maths(values: Values) -> Any:
    """The module with the elementary functions. For a single number, NumPy's are much slower."""
    return np if isinstance(values, np.ndarray) else math


def _polar(size: Values, angle: Values) -> Values:
    """size e^{i angle}."""
    return size * np.exp(1j * angle) if isinstance(angle, np.ndarray) else cmath.rect(size, angle)


def _angle(number: Values) -> Values:
    return _maths(number).atan2(number.imag, number.real)


def _number_phase(square: float, phi: Values) -> Entries:
    """exp(i phi n). The cover's generator is n - unit^2 / 2."""
    turn, root = _polar(1.0, phi), _polar(1.0, -0.5 * square * phi)
    return Entries(_one_mode(turn.real, -turn.imag, turn.imag, turn.real, -_angle(root)), root)


def _global_phase(angle: Values) -> Entries:
    """A sign goes into the root, so that it stays exact."""
    factor = _polar(1.0, angle)
    sign = _maths(angle).copysign(1.0, factor.real)
    return Entries(_one_mode(1.0, 0.0, 0.0, 1.0, _angle(sign * factor)), sign + 0j)


_GLOBAL_PHASES = {one._kinds[0]: _on(one, 1)(_global_phase) for one in (ONE_BOSON, ONE_FERMION)}


def global_phase(structure: Structure, angle: float) -> Element:
    """exp(i angle) on one mode of the given statistics, for a circuit that has nowhere else to put it."""
    return _GLOBAL_PHASES[structure._kinds[0]](angle)


def passive(structure: Structure, u: Complex, defect: float) -> Element:
    """The element with a -> u a that fixes the vacuum, for a u that is unitary up to ``defect``."""
    return law.with_amplitude(structure, real_from_ladder(u, 0.0 * u), defect, np.zeros(len(u), bool), 1.0)


# Bosons


@_on(ONE_BOSON, 2, affine.LARGEST)
def displace(alpha: Values) -> Entries:
    q, p = alpha.real * math.sqrt(2), alpha.imag * math.sqrt(2)
    return Entries([1.0, 0.0, q, 0.0, 0.0, 1.0, p, 0.0, 0.0, 0.0, 1.0, 0.0, p / 2, -q / 2, 0.0, 1.0])


@_on(ONE_BOSON, 2, _LARGEST_SQUEEZING)
def squeeze(r: Values, phi: Values) -> Entries:
    maths = _maths(r)
    along, across, shear = maths.cos(phi / 2) ** 2, maths.sin(phi / 2) ** 2, -maths.sin(phi) * maths.sinh(r)
    short, long = maths.exp(-r), maths.exp(r)  # cosh r - sinh r would cancel
    return Entries(_one_mode(short * along + long * across, shear, shear, long * along + short * across))


@_on(ONE_BOSON, 1)
def rotate(phi: Values) -> Entries:
    return _number_phase(-1.0, phi)


@_on(TWO_BOSONS, 2)
def beamsplitter(theta: Values, phi: Values) -> Entries:
    mixing = _polar(_maths(theta).sin(theta), phi)
    return Entries(_two_modes(_maths(theta).cos(theta), -mixing.conjugate(), mixing, 0, 0))


@_on(TWO_BOSONS, 2, _LARGEST_SQUEEZING)
def two_mode_squeeze(r: Values, phi: Values) -> Entries:
    mixing = _polar(_maths(r).sinh(r), phi)
    return Entries(_two_modes(_maths(r).cosh(r), 0, 0, mixing, mixing))


@_on(ONE_BOSON, 1, affine.LARGEST)
def shear(s: Values) -> Entries:
    return Entries(_one_mode(1.0, 0.0, s, 1.0), _polar(1.0, _maths(s).atan(s / 2) / 2))


@_on(TWO_BOSONS, 1, affine.LARGEST)
def cz(s: Values) -> Entries:
    return Entries(_two_modes(1.0, 0.5j * s, 0.5j * s, 0.5j * s, 0.5j * s))


@_on(TWO_BOSONS, 1, affine.LARGEST)
def cx(s: Values) -> Entries:
    return Entries(_two_modes(1.0, -s / 2, s / 2, s / 2, s / 2))


# Fermions


@_on(ONE_FERMION, 1)
def phase(phi: Values) -> Entries:
    return _number_phase(1.0, phi)


@_on(TWO_FERMIONS, 2)
def givens(theta: Values, phi: Values) -> Entries:
    mixing = _polar(_maths(theta).sin(theta), phi)
    return Entries(_two_modes(_maths(theta).cos(theta), mixing, -mixing.conjugate(), 0, 0))


def _larger(empty: Values, full: Values) -> tuple[Values, Values]:
    """The phase of the larger of <00|U|00> and <11|U|00>, and whether that is the second."""
    filled = abs(full) > abs(empty)
    larger = filled * full + (1 - filled) * empty
    return larger / abs(larger), filled


@_on(TWO_FERMIONS, 2)
def pair(theta: Values, phi: Values) -> Entries:
    empty, full = _maths(theta).cos(theta), _polar(_maths(theta).sin(theta), phi)
    return Entries(_two_modes(empty, 0, 0, full, -full), *_larger(empty, full))


@_on(TWO_FERMIONS, 0)
def fswap() -> Entries:
    return Entries(_two_modes(0.0, 1.0, 1.0, 0, 0, -math.pi / 2), 1j)


@_on(ONE_FERMION, 1)
def majorana(phi: Values) -> Entries:
    root = _polar(1.0, phi)
    twice = root * root
    return Entries(_one_mode(twice.real, twice.imag, twice.imag, -twice.real), root, True)


@_on(TWO_FERMIONS, 0)
def braid() -> Entries:
    T = np.eye(6)
    T[:2, :2] = [[0, 1], [-1, 0]]
    return Entries(T.ravel().tolist())


@_on(TWO_FERMIONS, 0)
def matchgate(stack: Complex, defects: Real) -> Entries:
    """This one takes only arrays: n matrices, each exact up to its defect."""
    flat = stack.reshape(-1, 16)
    products = np.multiply(flat[:, _EVEN, None].conj(), flat[:, None, _ODD], order="C")
    T = real_product(products.reshape(-1, 16).view(float), _BILINEAR)
    # In Spin(4) = SU(2) x SU(2) both blocks have determinant 1, so the determinant is twice the free phase.
    angles = _angle(stack[:, 0, 0] * stack[:, 3, 3] - stack[:, 0, 3] * stack[:, 3, 0]) / 2
    root, filled = _larger(stack[:, 0, 0], stack[:, 3, 0])
    T[:, -8], T[:, -2], T[:, -1] = 1.0, angles, 1.0
    return Entries(T, root * _polar(1.0, -angles), filled, defects)


def matchgates(stack: Complex) -> list[Element]:
    """The elements of an (n, 4, 4) stack of exact matchgates."""
    return matchgate.elements(stack, np.zeros(len(stack)))
