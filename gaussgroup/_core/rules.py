"""What differs between bosons and fermions, side by side.

Each rule takes the structure of one statistics first. A mixed system has no rules of its own: the generic code
applies these to each of its two sectors.
"""

from __future__ import annotations

import math

import numpy as np

from gaussgroup._core.charts import Chart
from gaussgroup._numerics import kernels
from gaussgroup._numerics.hafnians import log_fock_coefficient
from gaussgroup._numerics.linalg import (
    LOG_ZERO,
    complex_product,
    continuous_log_det,
    log_pfaffian,
    log_sign,
    real_from_ladder,
)
from gaussgroup._support.checks import largest
from gaussgroup._support.dispatch import rule
from gaussgroup._support.types import Bits, Complex, Indices, Real
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Bosons, Fermions, Structure

CHART_LIMIT = 8.0
"""The largest entry of Z in a fermionic element's chart."""

_HOPELESS = 1e4  # from a larger Z, flips would be guided by noise
_CHART_ATTEMPTS = 30


def _no_rule(structure: Structure) -> NotImplementedError:
    return NotImplementedError(f"there are no rules for the statistics of {structure}")


# The choice of chart


@rule
def is_odd(structure: Structure, M: Real) -> bool:
    """Whether det M = -1. A symplectic M has determinant 1, whatever rounding makes of it."""
    return False


@is_odd.register(Fermions)
def _(structure: Fermions, M: Real) -> bool:
    factors, weights = np.linalg.qr(M, mode="raw")  # LU may grow exponentially
    return bool((np.count_nonzero(weights) + np.count_nonzero(factors.diagonal() < 0)) % 2)


@rule
def choose_chart(structure: Structure, M: Real, odd: bool) -> Chart:
    """A chart in which M is well conditioned. ``odd`` says whether det M = -1."""
    raise _no_rule(structure)


@choose_chart.register(Bosons)
def _(structure: Bosons, M: Real, odd: bool) -> Chart:
    return Chart(structure, M, np.zeros(structure.modes, bool), False)


@choose_chart.register(Fermions)
def _(structure: Fermions, M: Real, odd: bool) -> Chart:
    bits = np.zeros(structure.modes, bool)  # few bits keep the Pfaffians of later products small
    bits[0] = odd
    return _climb(Chart(structure, M, bits, odd), CHART_LIMIT)


def _climb(chart: Chart, limit: float) -> Chart:
    """Flip pairs of bits until no entry of Z exceeds the limit."""
    for _attempt in range(_CHART_ATTEMPTS):
        size = math.sqrt(kernels.blocks.largest_square(chart.Z))
        if size <= limit:
            return chart
        if size > _HOPELESS and _attempt == 0:
            bits = _likely_bits(chart.M)
        elif size < math.inf:
            bits, Z = chart.bits.copy(), chart.Z.copy()
            kernels.moves.calm(Z, bits, np.arange(len(Z)), math.sqrt(limit), 1.0)
        else:
            break
        chart = Chart(chart.structure, chart.M, bits)
    raise PrecisionError("found no amplitude of this element that is far from zero; M is not orthogonal enough")


def _likely_bits(M: Real) -> Bits:
    """Bits whose amplitude is far from zero, by a Cholesky factorisation with pivots.

    Each mode has a row in conj(A) if it is empty, and one in B if it is filled. The amplitude's square is the
    determinant of the chosen rows, so each step takes the row that is farthest from the span of those before it.
    """
    modes = len(M) // 2
    bits = np.zeros(modes, bool)
    frame = np.vstack(kernels.blocks.ladder_blocks(M, bits, bits, 1.0))
    projector = complex_product(frame, frame.conj().T)
    squares = projector.diagonal().real.copy()  # of each row's distance from that span
    factor = np.zeros((modes, 2 * modes), complex)
    for k in range(modes):
        outcome = int(squares.argmax())
        factor[k] = (projector[outcome] - factor[:k, outcome].conj() @ factor[:k]) / math.sqrt(squares[outcome])
        squares -= np.abs(factor[k]) ** 2
        bits[outcome % modes], squares[outcome % modes :: modes] = outcome >= modes, -1.0
    return bits


@rule
def smallest_singular_value(structure: Structure, M: Real) -> float:
    """How far C_M is from singular. For bosons every singular value is a cosh, so 1 is a bound."""
    return 1.0


@smallest_singular_value.register(Fermions)
def _(structure: Fermions, M: Real) -> float:
    A_bar = Chart(structure, M, np.zeros(structure.modes, bool)).blocks()[0]
    return float(np.linalg.svd(A_bar, compute_uv=False)[-1])


@rule
def likely_outcome(structure: Structure, M: Real) -> Bits:
    """Occupations at which the amplitude of S(M)|0> is a local maximum."""
    raise ValueError(f"expected fermionic modes, whose occupations are bits; got {structure}")


@likely_outcome.register(Fermions)
def _(structure: Fermions, M: Real) -> Bits:
    return _climb(Chart(structure, M, _likely_bits(M)), 1 + 1e-6).bits


# The Gaussian integral


@rule
def log_integral(structure: Structure, left: Chart, right: Chart, product: Chart) -> complex:
    """log(c_12 / (c_1 c_2)) for the product of two homogeneous elements, each amplitude in its own chart.

    Without bits it is (u^2 / 2) log det X with X = 1 + u^2 W_1 Z_2; the rules differ in how they take the root.
    """
    raise _no_rule(structure)


@log_integral.register(Bosons)
def _(structure: Bosons, left: Chart, right: Chart, product: Chart) -> complex:
    X = left.factorised().solve(complex_product(product.blocks()[0], right.R))  # 1 - W Z would cancel
    return -0.5 * continuous_log_det(X.T)  # which is the same, and has contiguous rows


@log_integral.register(Fermions)
def _(structure: Fermions, left: Chart, right: Chart, product: Chart) -> complex:
    # <x_12| gamma_1 is a string of annihilators, which pass through S_1' and meet gamma_2.
    moved = left.bits ^ product.bits
    A_bar, B = left.blocks()
    W = complex_product(left.R, B.conj())
    forms = kernels.blocks.bridging_forms(A_bar, B, moved, right.bits)
    return log_sign(kernels.blocks.swaps_to_merge(left.bits, moved)) + log_wick(W, forms, right.Z)


def log_wick(W: Complex, forms: Complex, Z: Complex) -> complex:
    """log <0| exp(aWa/2) O_1 ... O_k exp(a^dag Z a^dag/2) |0> for fermions; it holds for orthogonal states too.

    ``forms`` stacks two k x N matrices P and Q, with O_m = P[m].a + Q[m].a^dag.
    """
    modes = len(W)
    upper = kernels.determinants.wick_matrix(W, forms, Z)
    return log_sign(modes * (modes - 1) // 2 + forms.shape[1] // 2) + kernels.determinants.log_pfaffian(upper)


@rule
def log_fock_factor(
    structure: Structure, chart: Chart, alpha: Complex, beta: Complex, out: Indices, inp: Indices
) -> complex:
    """log(<out|U|inp> / <x|U|0>) for U = D(alpha) S = S D(beta)."""
    raise _no_rule(structure)


@log_fock_factor.register(Bosons)
def _(structure: Bosons, chart: Chart, alpha: Complex, beta: Complex, out: Indices, inp: Indices) -> complex:
    rows, columns = out.nonzero()[0], inp.nonzero()[0]
    if not len(rows) + len(columns):
        return 0j
    loops = chart.loops(alpha, beta, rows, columns)
    photons = np.concatenate([out[rows], inp[columns]])
    return log_fock_coefficient(chart.contractions(rows, columns), loops, photons)


@log_fock_factor.register(Fermions)
def _(structure: Fermions, chart: Chart, alpha: Complex, beta: Complex, out: Indices, inp: Indices) -> complex:
    moved = chart.bits ^ (out == 1)
    rows, columns = moved.nonzero()[0][::-1], inp.nonzero()[0]
    if (len(rows) + len(columns)) % 2:
        return LOG_ZERO
    sign = log_sign(kernels.blocks.swaps_to_merge(chart.bits, moved))
    return sign + log_pfaffian(chart.contractions(rows, columns))


@rule
def log_trace_factor(structure: Structure, chart: Chart) -> complex:
    """log(Tr S / <x|S|0>)."""
    raise ValueError(f"expected fermionic modes, as a bosonic unitary has no trace; got {structure}")


@log_trace_factor.register(Fermions)
def _(structure: Fermions, chart: Chart) -> complex:
    if chart.odd:
        return LOG_ZERO
    # The sum over occupations ties each outgoing index to its incoming one; each bit uses up one of the two.
    modes, bits = np.arange(structure.modes), chart.bits.nonzero()[0]
    outgoing, incoming, border = modes[::-1], len(modes) + modes, 2 * len(modes) + np.arange(len(bits))
    upper = np.pad(chart.contractions(modes[::-1], modes), (0, len(bits)))
    upper[outgoing, incoming] += 1.0
    upper[outgoing[bits], border], upper[incoming[bits], border] = 1.0, 1.0
    return log_pfaffian(upper)


# The constraints on occupations, z and w


@rule
def check_occupations(structure: Structure, occupations: Indices, name: str) -> None:
    """Raise unless these non-negative occupations exist."""


@check_occupations.register(Fermions)
def _(structure: Fermions, occupations: Indices, name: str) -> None:
    if occupations.max() > 1:
        raise ValueError(f"expected the fermionic occupations in {name} to be 0 or 1; got {occupations.max()}")


@rule
def check_linear(structure: Structure, vector: Real, name: str) -> None:
    """Raise unless the vector may serve as a displacement or a linear term."""


@check_linear.register(Fermions)
def _(structure: Fermions, vector: Real, name: str) -> None:
    if vector.any():
        raise ValueError(
            f"expected {name} to vanish on fermionic modes, where it would be a Grassmann number; got an entry "
            f"of size {largest(vector):.3g}. For the operator w.xi use the group's reflection(w)"
        )


@rule
def check_reflection(structure: Structure, w: Real) -> None:
    """Raise unless w.xi may be part of a unitary."""


@check_reflection.register(Bosons)
def _(structure: Bosons, w: Real) -> None:
    if w.any():
        raise ValueError(
            f"expected w to vanish on bosonic modes, as only fermions have det M = -1; got an entry of size "
            f"{largest(w):.3g}"
        )


# Random elements


@rule
def random_affine(structure: Structure, rng: np.random.Generator) -> tuple[Real, Real]:
    """A random M and z."""
    raise _no_rule(structure)


@random_affine.register(Bosons)
def _(structure: Bosons, rng: np.random.Generator) -> tuple[Real, Real]:
    modes = structure.modes
    first, second = (_haar(rng.normal(size=(modes, modes, 2)) @ np.array([1, 1j])) for _ in range(2))
    r = rng.uniform(0.0, 0.5, modes)
    M = real_from_ladder(first * np.cosh(r) @ second, first * np.sinh(r) @ second.conj())
    return M, rng.normal(0.0, 0.5, 2 * modes)


@random_affine.register(Fermions)
def _(structure: Fermions, rng: np.random.Generator) -> tuple[Real, Real]:
    size = 2 * structure.modes
    return _haar(rng.normal(size=(size, size))).real, np.zeros(size)


def _haar(gaussian: Real | Complex) -> Complex:
    unitary, triangle = np.linalg.qr(gaussian)
    return np.asarray(unitary * (triangle.diagonal() / np.abs(triangle.diagonal())))
