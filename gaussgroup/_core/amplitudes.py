"""Numbers read from an element: matrix elements, the trace, and phases relative to |J> or to another element."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import affine, law, rules
from gaussgroup._core.law import Element
from gaussgroup._numerics.bilinear import group_defect
from gaussgroup._numerics.linalg import EPS, LOG_ZERO, exp_of_log, principal
from gaussgroup._support import checks
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Complex, Indices, Real
from gaussgroup.errors import UndefinedPhaseError
from gaussgroup.structures import Structure

SINGULAR = 1e-10
"""``Psi`` is undefined if C_M has a singular value below this: its error is rounding over that value."""

_UNDERFLOW = -800.0


def coherent_amplitudes(structure: Structure, T: Real) -> tuple[Complex, Complex]:
    """alpha and beta with D(z) S = D(alpha) S = S D(beta)."""
    vectors = np.array([T[:-2, -2], affine.inner_displacement(structure, T)]) / math.sqrt(2)
    q, p = structure._coordinates
    alpha, beta = vectors[:, q] + 1j * vectors[:, p]
    return alpha, beta


def log_displacement_factor(element: Element) -> tuple[complex, float]:
    """log(<x|U|0> / <x|S|0>) = i theta - beta R conj(alpha) / 2, which is Lemma 1, and an estimate of its error."""
    structure, T = element.structure, element.T
    log = 1j * float(T[-1, -2])
    if not (T[:-2, -2].any() or T[-1, :-2].any()):
        return log, 0.0
    twin = affine.jitter(element.twin)
    (alpha, beta), (d_alpha, d_beta) = (coherent_amplitudes(structure, matrix) for matrix in (T, twin - T))
    change, rounding = 1j * (twin[-1, -2] - T[-1, -2]), 0.0
    for (_, modes, xi), chart in zip(structure._sectors, element.charts, strict=True):
        left, right = beta[modes] @ chart.R, chart.R @ alpha[modes].conj()
        log -= complex(beta[modes] @ right) / 2
        d_A = chart.blocks_of(twin[xi, xi] - T[xi, xi])[0]
        change -= (d_beta[modes] @ right + left @ d_alpha[modes].conj() - left @ d_A @ right) / 2
        rounding += EPS * float(np.abs(beta[modes]) @ np.abs(chart.R) @ np.abs(alpha[modes])) / 2
    return complex(log), max(abs(change), rounding)


def require_accurate_form(element: Element) -> None:
    """Refuse if Z, W, R or their linear terms, which amplitudes beyond the chart's own are made of, are lost.

    Z = B R cancels when one mode is squeezed far more than another that it is mixed with, although M and the
    chart's own amplitude may still be exact.
    """
    if max(1e3 * EPS * largest(element.T), largest(element.twin - element.T)) < 1e-4 * affine.ACCURACY:
        return
    structure, twin = element.structure, affine.jitter(element.twin)
    forms = []
    for T, charts in [(element.T, element.charts), (twin, law.charts_at(structure, twin, element.bits))]:
        alpha, beta = coherent_amplitudes(structure, T)
        for (part, modes, _), chart in zip(structure._sectors, charts, strict=True):
            every = np.arange(part.modes)
            forms += [chart.contractions(every, every), chart.loops(alpha[modes], beta[modes], every, every)]
    for own, other in zip(forms[: len(forms) // 2], forms[len(forms) // 2 :], strict=True):
        error = largest(own - other) / max(1.0, largest(own))
        if not error <= affine.ACCURACY:
            raise affine.lost("an amplitude with particles", error, affine.STRONG_SQUEEZING)


def log_matrix_element(element: Element, out: Indices, inp: Indices, may_underflow: bool = False) -> complex:
    """log <out|U|inp>. With ``may_underflow``, the phase of a number below the range of floats need not be known."""
    log, error = log_displacement_factor(element)
    log += element.log_amplitude
    if inp.any() or (out != element.bits).any():
        require_accurate_form(element)
        alpha, beta = coherent_amplitudes(element.structure, element.T)
        for (part, modes, _), chart in zip(element.structure._sectors, element.charts, strict=True):
            log += rules.log_fock_factor(part, chart, alpha[modes], beta[modes], out[modes], inp[modes])
    if log.real == -math.inf or (may_underflow and log.real + 1e3 * error < _UNDERFLOW):
        return LOG_ZERO
    if not error <= affine.ACCURACY:
        raise affine.lost("the amplitude's phase", error, "the displacement, after squeezing, is too large")
    return principal(log)


def log_trace(element: Element) -> complex:
    log = element.log_amplitude + 1j * float(element.T[-1, -2])
    for chart in element.charts:
        log += rules.log_trace_factor(chart.structure, chart)
    return principal(log)


def reference_frame(structure: Structure) -> Element:
    """An S(T) with S(T)|0> = |J>."""
    return law.lift(structure, structure._frame, group_defect(structure._form, structure._frame)[1])


def seen_from_reference(element: Element) -> Element:
    """S(T)^-1 U S(T), where S(T)|0> = |J>: its vacuum amplitude is <J|U|J>."""
    structure = element.structure
    if structure._standard is structure:
        return element
    frame = reference_frame(structure)
    return law.product(law.inverse(frame), law.product(element, frame))


def reference_phase(element: Element, w: ArrayLike | None) -> tuple[complex, float]:
    """The paper's Psi, and the smallest singular value of C_M."""
    structure = element.structure
    square = structure._square
    if w is not None or element.odd:
        default = math.sqrt(2) * np.eye(1, 2 * structure.modes)[0]
        mirror = law.reflection(structure, default if w is None else checks.real_array(w, "w", default.shape))
        element = law.product(mirror, element) if element.odd else element
    element = seen_from_reference(element)
    vacuum = np.zeros(structure.modes, np.intp)
    smallest = rules.smallest_singular_value(structure, element.T[:-2, :-2])
    if smallest < max(SINGULAR, 1e3 * min(largest(element.twin - element.T), affine.ACCURACY)):
        raise UndefinedPhaseError(
            f"Psi is undefined because the reference amplitude vanishes: the smallest singular value of C_M is "
            f"{smallest:.1g}. The element is fine: use amplitude(out), relative_phase or another J or w; to make "
            "such an element, use lift(M)"
        )
    return exp_of_log(1j * square * log_matrix_element(element, vacuum, vacuum).imag), smallest


def distance(first: Element, second: Element) -> float:
    """The largest difference in M and z. Only squeezing in an entry's own row and column makes that relative.

    A scale for the whole matrix would let one squeezed mode hide every other. The small fractions of larger sizes
    leave room for the rounding that is left where large terms have cancelled.
    """
    sizes, difference = np.maximum(np.abs(first.T), np.abs(second.T))[:-2], np.abs(first.T - second.T)[:-2]
    rows, columns = sizes[:, :-2].max(axis=1, initial=1.0), sizes[:, :-2].max(axis=0, initial=1.0)
    places, of_mode = first.structure._coordinates, np.empty((2, len(rows)))
    of_mode[0, places], of_mode[1, places] = rows[places].max(axis=0), columns[places].max(axis=0)
    scales = np.maximum(np.minimum.outer(rows, columns), 1e-6 * np.outer(*np.sqrt(of_mode)))
    z_scales = np.maximum(rows, 1e-4 * largest(sizes[:, -2]))
    return max(largest(difference[:, :-2] / scales), largest(difference[:, -2] / z_scales))


def phase_between(first: Element, second: Element) -> complex:
    """The c with first = c second, for elements with nearly the same M and z."""
    bits = first.bits
    log = first.log_amplitude - law.log_homogeneous(second, bits, np.zeros_like(bits))
    angle = log.imag + first.T[-1, -2] - second.T[-1, -2]
    return exp_of_log(1j * angle) if cmath.isfinite(log) else complex(math.nan)
