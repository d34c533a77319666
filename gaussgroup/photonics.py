"""Bosonic elements and states in the conventions of photonics: any hbar, xxpp or xpxp, and Bargmann triples.

There the quadratures are x = sqrt(hbar / 2) (a + a^dag) and p = -i sqrt(hbar / 2) (a - a^dag), in the order
``"xxpp"`` (x_0, x_1, ..., p_0, p_1, ...) or ``"xpxp"`` (x_0, p_0, x_1, p_1, ...). ``hbar`` has no default, since
packages differ and a wrong one cannot be seen in (M, z). Matrices and moments leave the global phase open, so it
travels beside them: U = exp(i phase) D(z) S(M), where <0|S(M)|0> is positive. thewalrus's ``fock_tensor`` and
``state_vector`` have phase = 0.

>>> M, z, phase = gg.photonics.as_symplectic(gg.gates.displace(0.5j), hbar=2)
>>> z.round(12)
array([0., 1.])
>>> gg.photonics.from_symplectic(M, z, phase, hbar=2).isclose(gg.gates.displace(0.5j))
True
"""

from __future__ import annotations

import cmath
import contextlib
import math
import sys
from collections.abc import Iterator
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import amplitudes, inputs, law
from gaussgroup._numerics.linalg import EPS, Factorised, exp_of_log, real_from_ladder
from gaussgroup._support import checks
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Complex, Indices, Real
from gaussgroup.errors import PrecisionError
from gaussgroup.groups import Inhomogeneous
from gaussgroup.states import State, require_state
from gaussgroup.structures import Bosons
from gaussgroup.unitary import GaussianUnitary, require_unitary

__all__ = ["as_bargmann", "as_moments", "as_symplectic", "from_bargmann", "from_moments", "from_symplectic"]

_MODULUS = 1e-8  # the relative error up to which |c| counts as normalised


def as_symplectic(element: GaussianUnitary, *, hbar: float, order: str = "xxpp") -> tuple[Real, Real, float]:
    """(M, z, phase) with U^dag r U = M r + z for the quadratures r, and the element's global phase. O(N^2)."""
    places, scale = _convention(_bosonic(element).structure.modes, hbar, order)
    return element.M[np.ix_(places, places)], scale * element.z[places], _phase(element)


def from_symplectic(
    M: ArrayLike, z: ArrayLike | None = None, phase: float = 0.0, *, hbar: float, order: str = "xxpp"
) -> GaussianUnitary:
    """The inverse of ``as_symplectic``. O(N^3)."""
    matrix, vector = _in_our_convention(M, "M", z, "z", hbar, order)
    group = Inhomogeneous(Bosons(len(vector) // 2))
    with _advising(f"Check also order={order!r}"):
        lifted = group.lift(matrix)
    return _completed(lifted, vector, phase)


def as_moments(state: State, *, hbar: float, order: str = "xxpp") -> tuple[Real, Real, float]:
    """(covariance, mean, phase), with covariance = <{r, r}> / 2 - mean mean. O(N^3).

    The vacuum has the covariance hbar / 2.

    >>> gg.photonics.as_moments(gg.State.vacuum(gg.Bosons(1)), hbar=1)[0]
    array([[0.5, 0. ],
           [0. , 0.5]])
    """
    M, mean, phase = as_symplectic(require_state(state).unitary, hbar=hbar, order=order)
    return float(hbar) / 2 * (M @ M.T), mean, phase


def from_moments(
    covariance: ArrayLike, mean: ArrayLike | None = None, phase: float = 0.0, *, hbar: float, order: str = "xxpp"
) -> State:
    """The inverse of ``as_moments``, for a pure state. O(N^3).

    >>> state = gg.photonics.from_moments(np.eye(2), [2, 0], hbar=2)
    >>> round(abs(state.amplitude([0])) ** 2 * np.e, 12)
    1.0
    """
    matrix, vector = _in_our_convention(covariance, "the covariance", mean, "the mean", hbar, order)
    structure = Bosons(len(vector) // 2)
    with _advising(
        f"At hbar={hbar} the vacuum has the covariance {float(hbar) / 2:g}; check that, and order={order!r}"
    ):
        centred = State.from_covariance(structure, matrix * (2 / float(hbar)))
    return State(_completed(centred.unitary, vector, phase))


def as_bargmann(obj: GaussianUnitary | State, *, log: bool = False) -> tuple[Complex, Complex, complex]:
    """The triple (A, b, c) with c exp(v A v / 2 + b v) = sum_n amplitude(n) v^n / sqrt(n!). O(N^3).

    For a state n is its N occupations. For an element it is the 2N of <out|U|inp>, with ``out`` first. So c is the
    vacuum amplitude; with ``log`` its log is returned, which cannot underflow.

    >>> A, b, c = gg.photonics.as_bargmann(gg.gates.displace(2.0), log=True)
    >>> A.real.round(12) + 0, b.real.round(12), round(c.real, 12)
    (array([[0., 1.],
           [1., 0.]]), array([ 2., -2.]), -2.0)
    """
    if not isinstance(obj, GaussianUnitary | State):
        raise TypeError(f"expected an element or a State; got {type(obj).__name__}")
    unitary = _bosonic(obj.unitary if isinstance(obj, State) else obj)
    element, out = unitary._element, np.arange(unitary.structure.modes)
    inp = out[:0] if isinstance(obj, State) else out
    log_c = _log_vacuum(unitary)
    if not log and log_c.real < math.log(sys.float_info.min):
        raise PrecisionError(f"c, of size exp({log_c.real:.6g}), underflows a float; pass log=True")
    (chart,) = element.charts
    amplitudes.require_accurate_form(element)
    A = chart.contractions(out, inp)
    b = chart.loops(*amplitudes.coherent_amplitudes(element.structure, element.T), out, inp)
    return (A + A.T) / 2, b, log_c if log else exp_of_log(log_c)


@overload
def from_bargmann(
    A: ArrayLike, b: ArrayLike, c: complex, *, kind: Literal["element"], log: bool = False
) -> GaussianUnitary: ...
@overload
def from_bargmann(A: ArrayLike, b: ArrayLike, c: complex, *, kind: Literal["state"], log: bool = False) -> State: ...
def from_bargmann(A: ArrayLike, b: ArrayLike, c: complex, *, kind: str, log: bool = False) -> Any:
    """The inverse of ``as_bargmann``, for ``kind="element"`` or ``"state"``. O(N^3).

    The triple must be that of a unitary or of a normalised state. A holds tanh r, so it loses a squeezing r from
    about 10 on, and then ``PrecisionError`` is raised.

    >>> U = gg.gates.shear(0.7)
    >>> gg.photonics.from_bargmann(*gg.photonics.as_bargmann(U), kind="element").isclose(U)
    True
    """
    if kind not in ("element", "state"):
        raise ValueError(f"expected kind='element' or 'state'; got {kind!r}")
    matrix, number = checks.square_array(A, "A"), checks.complex_number(c, "c")
    vector = checks.complex_array(b, "b", (len(matrix),))
    checks.require_equal(matrix + 1, matrix.T + 1, "A to be symmetric", "Pass its symmetric part")
    if largest(matrix) > 1 + checks.TOLERANCE or not (log or number):
        raise ValueError(f"expected no entry of A above 1, and c other than 0; got {largest(matrix):.3g} and {number}")
    M, alpha, error = (_state_blocks if kind == "state" else _element_blocks)(matrix, vector)
    structure, log_c = Bosons(len(alpha)), number if log else cmath.log(number)
    lifted = GaussianUnitary(law.lift(structure, M, error))
    element = _completed(lifted, math.sqrt(2) * np.concatenate([alpha.real, alpha.imag]), 0.0)
    log_found = _log_vacuum(element)
    log_size = log_found.real
    if abs(log_c.real - log_size) > (_MODULUS + 10 * error) * max(1.0, -log_size):
        raise ValueError(
            f"expected the c of a normalised {kind}, with log|c| = {log_size:.12g}; got {log_c.real:.12g}. "
            "Keep any other factor as the weight of a Superposition"
        )
    element = element * cmath.exp(1j * (log_c.imag - log_found.imag))
    return State(element) if kind == "state" else element


def _state_blocks(Z: Complex, b: Complex) -> tuple[Real, Complex, float]:
    """M, alpha and their relative error, from Z and b = alpha - Z conj(alpha)."""
    gaps, vectors = np.linalg.eigh(np.eye(len(Z)) - Z.conj().T @ Z)
    if gaps[0] < -checks.TOLERANCE:
        raise ValueError(f"expected the A of a state to have a norm below 1; got {math.sqrt(1 - gaps[0]):.3g}")
    error = _error_at(gaps[0])
    A_bar = (vectors / np.sqrt(gaps)) @ vectors.conj().T
    return real_from_ladder(A_bar.conj(), Z @ A_bar), (A_bar @ A_bar).conj() @ (b + Z @ b.conj()), error


def _element_blocks(A: Complex, b: Complex) -> tuple[Real, Complex, float]:
    """M, alpha and their relative error, from A = [[Z, R^T], [R, W]] and b = (beta R, -R conj(alpha))."""
    modes, remedy = len(A) // 2, "For the triple of a state pass kind='state'"
    if len(A) % 2:
        raise ValueError(f"expected the A of an element to have an even size; got {len(A)}. {remedy}")
    checks.require_equal(A @ A.conj().T, np.eye(len(A)), "the A of an element to be unitary", remedy)
    checks.require_equal(A @ b.conj(), -b, "the b of an element to obey A conj(b) = -b", "Put `out` first")
    R = np.ascontiguousarray(A[modes:, :modes])
    error = _error_at(np.linalg.svd(R, compute_uv=False)[-1] ** 2)
    A_bar = Factorised(R).inverse
    M = real_from_ladder(A_bar.conj(), A[:modes, :modes] @ A_bar)
    M, defect = inputs.group_matrix(Bosons(modes), M, "the M that A stands for")
    return M, -(A_bar @ b[modes:]).conj(), max(defect, math.sqrt(EPS * error))


def _error_at(gap: float) -> float:
    """The relative error that rounding in tanh r leaves in 1 - tanh^2 r = ``gap``."""
    if not gap > 1e7 * EPS:
        raise PrecisionError(
            f"A has a singular value t with 1 - t^2 = {max(gap, 0.0):.1g}: the squeezing is too strong for a Bargmann "
            "triple in double precision. Use from_symplectic"
        )
    return EPS / gap


def _bosonic(element: Any) -> GaussianUnitary:
    checked = require_unitary(element)
    if set(checked.structure._kinds) != {Bosons}:
        raise ValueError(f"expected bosonic modes only; got {checked.structure}")
    return checked


def _log_vacuum(element: GaussianUnitary) -> complex:
    """log <0|U|0>, whatever the element's J."""
    return element.log_amplitude(np.zeros(element.structure.modes))


def _phase(element: GaussianUnitary) -> float:
    return cmath.phase(element._element.root * cmath.exp(1j * element._element.T[-1, -2]))


def _completed(homogeneous: GaussianUnitary, z: Real, phase: float) -> GaussianUnitary:
    """D(z) times the element, with its global phase replaced by ``phase``."""
    factor = cmath.exp(1j * checks.real_number(phase, "phase")) * cmath.exp(-1j * _phase(homogeneous))
    return factor * Inhomogeneous(homogeneous.structure)._displaced(homogeneous, z)


@contextlib.contextmanager
def _advising(advice: str) -> Iterator[None]:
    """Add advice on the conventions to a refusal of the input."""
    try:
        yield
    except PrecisionError:
        raise
    except ValueError as error:
        raise ValueError(f"{error}. {advice}") from None


def _convention(modes: int, hbar: float, order: str) -> tuple[Indices, float]:
    """The places and the scale with r = scale * xi[places]."""
    value = checks.real_number(hbar, "hbar")
    if value <= 0:
        raise ValueError(f"expected hbar to be positive; got {value}")
    if order not in ("xxpp", "xpxp"):
        raise ValueError(f"expected order='xxpp' or 'xpxp'; got {order!r}")
    places = np.arange(2 * modes).reshape(2, modes)
    return (places if order == "xxpp" else places.T).ravel(), math.sqrt(value)


def _in_our_convention(
    matrix: ArrayLike, matrix_name: str, vector: ArrayLike | None, vector_name: str, hbar: float, order: str
) -> tuple[Real, Real]:
    """The matrix in the order xxpp, and the vector in that order at hbar = 1."""
    square = checks.real_array(matrix, matrix_name, (None, None))
    size = len(square)
    if size % 2 or not size or square.shape != (size, size):
        raise ValueError(f"expected {matrix_name} to have the shape (2N, 2N); got {square.shape}")
    shift = np.zeros(size) if vector is None else checks.real_array(vector, vector_name, (size,))
    places, scale = _convention(size // 2, hbar, order)
    back = np.argsort(places)
    return square[np.ix_(back, back)], shift[back] / scale
