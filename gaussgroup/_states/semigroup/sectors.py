"""An operator on the modes of one statistics, with a twin, and the numbers that the two agree on."""

from __future__ import annotations

import functools
import math

import numpy as np

from gaussgroup._core.affine import ACCURACY
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import LOG_ZERO
from gaussgroup._states.semigroup import entropy, factors, readout, tensors, thermal
from gaussgroup._states.semigroup.factors import Factors
from gaussgroup._states.semigroup.tensors import Tensor
from gaussgroup._support.checks import largest
from gaussgroup._support.types import Array, Complex, Indices, Real
from gaussgroup.errors import PrecisionError
from gaussgroup.structures import Structure

ABSOLUTE = 1e-9
"""The error allowed in a number that cancels, relative to the size that it would have if it did not."""

_LOG_ABSOLUTE = math.log(ABSOLUTE)
_ROUNDING = 1e-13  # what is left of an exact zero, relative to the terms that cancel
_NO_DIGIT = 0.1  # the relative error at which a number is only noise
_WARM = math.log(1e-9)  # with no smaller scale in D, nothing can hide behind the rounding of a trace

Moments = tuple[Complex, Complex]
"""The mean, and the connected two-point function."""


def lost(what: str, error: float) -> PrecisionError:
    size = f"off by about {error:.1g}" if error < 0.5 else "lost in rounding"
    return PrecisionError(
        f"{what} would be {size}, and at most {ACCURACY:g} is accepted. Either it cancels to nearly zero, or rounding "
        "has been amplified: by cold factors that undo each other, by a conserved number that a Bogoliubov "
        "transformation hides, or by extreme squeezing or temperature. Cancel opposite factors before multiplying, "
        "work in the modes whose number is conserved, or use smaller parameters"
    )


def _no_density_matrix(fault: str) -> ValueError:
    return ValueError(
        f"expected a density matrix, or a multiple of one; got an operator that {fault}. "
        "A @ A.adjoint() is always positive"
    )


def disagreement(log: complex, twin: complex) -> float:
    """The relative difference of two numbers, given by their logs, of which the second may have either sign."""
    if math.isinf(log.real) or math.isinf(twin.real):
        return 0.0 if log.real == twin.real else math.inf
    step = twin - log
    return math.hypot(step.real / (1 + 1e-6 * abs(log.real)), math.remainder(step.imag, math.pi))


def log_gap(log: complex, twin: complex) -> float:
    """The log of their absolute difference."""
    return max(log.real, twin.real) + math.log(min(disagreement(log, twin), 2.0) + 1e-300)


class Sector:
    """The operator, and its twin: the result of the same steps with noise about ten times the size of rounding."""

    def __init__(self, structure: Structure, main: Factors, twin: Factors) -> None:
        self.structure = structure
        self._both = main, twin

    @classmethod
    def of_element(cls, element: Element) -> Sector:
        sides = (factors.in_one_piece(tensors.of_element(element, twin)) for twin in (False, True))
        return cls(element.structure, *sides)

    @property
    def both(self) -> tuple[Factors, Factors]:
        return self._both

    # Other operators

    def times(self, log: complex, twin_log: complex) -> Sector:
        main, twin = self.both
        return Sector(self.structure, main.times(log), twin.times(twin_log))

    def product(self, other: Sector) -> Sector:
        return Sector(self.structure, *map(factors.product, self.both, other.both))

    def with_element(self, element: Element, on_the_left: bool) -> Sector:
        step = factors.before_unitary if on_the_left else factors.after_unitary
        return Sector(self.structure, *(step(side, tensors.of_element(element, side.left.twin)) for side in self.both))

    def adjoint(self) -> Sector:
        return Sector(self.structure, *map(factors.adjoint, self.both))

    def reduced(self, structure: Structure, modes: Indices) -> Sector:
        return Sector(structure, *(factors.reduced(side, modes) for side in self.both))

    # Numbers

    @functools.cached_property
    def _flat(self) -> tuple[Tensor, Tensor]:
        main, twin = map(factors.flat, self.both)
        return main, twin

    @functools.cached_property
    def tensor(self) -> Tensor:
        """The operator as one tensor, which is right to 1e-6 of its largest entries."""
        main, twin = self._flat
        twin = tensors.with_bits(twin, slice(None), main.bits)
        shift = largest(twin.b - main.b) / max(1.0, largest(main.b))
        error = max(disagreement(main.log, twin.log), 0.0 if main.vanishes else max(largest(twin.G - main.G), shift))
        if error <= ACCURACY:
            return main
        if self._is_below_floor(max(side.log.real for side in self._flat), _ROUNDING):
            return main.blank(main.legs)
        raise lost("the operator's entries", error)

    def _is_below_floor(self, log: float, tolerance: float) -> bool:
        return log <= factors.log_of_zero(self.structure, self.both[0]) + math.log(tolerance)

    @functools.cached_property
    def log_traces(self) -> tuple[complex, complex]:
        main, twin = map(factors.log_trace, self.both)
        return main, twin

    def log_trace(self, relative: bool) -> complex:
        """Unless ``relative``, a trace that cancels need only be right beside the size of the operator."""
        logs, main = self.log_traces, self.both[0]
        error, gap = disagreement(*logs), log_gap(*logs)
        if error <= ACCURACY:
            return logs[0]
        if self._is_below_floor(gap, _ROUNDING):
            cancels = warm = True
        else:
            cancels = gap <= factors.log_trace_bound(self.structure, main) + math.log(_ROUNDING)
            cancels, warm = cancels and not self.tensor.vanishes, bool(main.logs.real.min() > _WARM)
        if cancels and error > _NO_DIGIT and (warm or not relative):
            return LOG_ZERO
        if cancels and not relative:
            return logs[0]
        raise lost("the trace", error)

    def log_amplitude(self, out: Indices, inp: Indices, relative: bool) -> complex:
        """Unless ``relative``, an entry that cancels need only be right beside the others of its row and column."""
        main, twin = (factors.log_amplitude(self.structure, side, out, inp) for side in self.both)
        error, gap = disagreement(main, twin), log_gap(main, twin)
        if error <= ACCURACY:
            return main
        if not relative and (
            self._is_below_floor(gap, ABSOLUTE)
            or gap <= factors.log_amplitude_bound(self.structure, self.both[0], self.tensor, out, inp) + _LOG_ABSOLUTE
        ):
            return main
        raise lost("the amplitude", error)

    def log_divisor(self) -> complex:
        """The log of a trace that is accurate enough to divide by."""
        if self.log_trace(False) == LOG_ZERO:
            raise ValueError(
                "expected an operator with a trace to divide by; got one whose trace is zero, as that of an odd "
                "operator is. For Tr[A U] itself use (A @ U).trace()"
            )
        return self.log_trace(True)

    @functools.cached_property
    def moments(self) -> tuple[Moments, Moments]:
        """Those of the operator over its trace, and of the twin."""
        self.log_divisor()
        main, twin = (readout.moments(self.structure, tensor) for tensor in self._flat)
        return main, twin

    def mean(self) -> Array:
        (mean, _), (other, _) = self.moments
        return _agreed("the mean", mean, other, np.abs(mean), max(1.0, largest(mean)))

    def covariance(self) -> Array:
        """It is real if its imaginary part is no more than rounding."""
        (_, pairs), (_, other) = self.moments
        sizes = np.sqrt(np.abs(pairs.diagonal()))
        sizes = np.outer(sizes, sizes)
        return _agreed("the covariance", self._covariance(pairs), self._covariance(other), sizes, sizes)

    def _covariance(self, pairs: Complex) -> Complex:
        return np.asarray((pairs - self.structure._square * pairs.T) * self.structure.unit / 1j)

    def entropy(self, order: float) -> float:
        if all(side.diagonalised and not side.logs.imag.any() and not side.left.vanishes for side in self.both):
            return self._entropy([side.logs.real for side in self.both], order)
        if np.iscomplexobj(self.covariance()) or np.iscomplexobj(self.mean()):
            raise _no_density_matrix("is not Hermitian")
        V, other = (self._covariance(pairs) for _, pairs in self.moments)
        # The noise in one real number comes out low too often, so take several samples of it.
        samples = [(V.real, False), (other.real, True), (V.real, True), (V.real + other.imag, True)]
        found = [thermal.spectrum_of(self.structure, *sample) for sample in samples]
        low, *_, high = sorted(excess for _, _, excess in found)  # what they do not agree on is rounding
        if low > 1 and high <= (1 + _NO_DIGIT) * low:
            raise _no_density_matrix("has negative eigenvalues")
        return self._entropy([logs for logs, _, _ in found], order)

    def _entropy(self, spectra: list[Real], order: float) -> float:
        value, *others = (entropy.of_spectrum(self.structure, logs, order) for logs in spectra)
        error = largest(np.subtract(others, value))
        if not error <= ACCURACY * max(value, 1.0):
            raise PrecisionError(
                f"the entropy of order {order:g} would be off by about {error:.1g}, and at most "
                f"{ACCURACY:g} is accepted. An order below 1 magnifies the rounding in the smallest probabilities, "
                "and so does strong squeezing. Use a larger order, or smaller parameters"
            )
        return value

    def applied(self, state: Element) -> tuple[complex, Element, float]:
        """log w and U with A state|0> = w U|0>, and the log of the error of that vector."""
        main, twin = (factors.applied(side, tensors.of_state(state, side.left.twin)) for side in self.both)
        aligned, log_size = tensors.with_bits(twin, slice(None), main.bits), max(main.log.real, twin.log.real)
        if main.vanishes or disagreement(main.log, aligned.log) > _NO_DIGIT or largest(aligned.G - main.G) > 1e-3:
            return LOG_ZERO, state, -math.inf if self._is_below_floor(log_size, _ROUNDING) else log_size
        log, element = readout.state_of(self.structure, main)
        other_log, other = readout.state_of(self.structure, aligned)
        # Seen from the state itself, an error in M or z is a distance in Hilbert space.
        form = self.structure._form
        seen = form @ element.M.T @ form.T @ (other.T - element.T)[:-2, :-1]
        error = max(disagreement(log, other_log), largest(seen), 1e-300)
        return log, element._replace(twin=other.T) if error < ACCURACY else element, log.real + math.log(error)


def _agreed(what: str, values: Complex, others: Complex, sizes: Real, floor: Real | float) -> Array:
    """The values, if the twin's ``others`` confirm them. They are made real if the rest is rounding."""
    errors, scales = np.abs(others - values), np.maximum(np.abs(values), sizes) + ABSOLUTE / ACCURACY * floor
    if not (errors <= ACCURACY * scales).all():
        raise lost(what, largest(errors / scales))
    rounding = np.minimum(ABSOLUTE * scales + 10 * largest(errors), ACCURACY * scales)
    return values.real.copy() if (np.abs(values.imag) <= rounding).all() else values


class Marginal(Sector):
    """The density matrix of some modes of a pure state, given by their rows of M and z, and those of the twin.

    Its moments and entropies come straight from the rows. Its factors are made when they are first needed.
    """

    def __init__(self, structure: Structure, rows: Real, twin_rows: Real) -> None:
        self.structure = structure
        self.rows = rows, twin_rows

    @functools.cached_property
    def _plain_moments(self) -> list[tuple[Real, Real]]:
        """The covariance and the mean, and those of the twin."""
        found, square = [], self.structure._square
        for rows in (self.rows[0], tensors.blurred(self.rows[1])):
            q, p = np.split(rows[:, :-1], 2, axis=1)
            products = (q + 1j * p).conj() @ (q + 1j * p).T * self.structure.unit / 1j
            found.append(((products.real - square * products.real.T) / 2, rows[:, -1]))
        return found

    @functools.cached_property
    def both(self) -> tuple[Factors, Factors]:
        made = zip(self._plain_moments, (False, True), strict=True)
        (main, _), (twin, _) = (thermal.of_moments(self.structure, *given, twin) for given, twin in made)
        return main, twin

    @functools.cached_property
    def moments(self) -> tuple[Moments, Moments]:
        unit, Lambda = self.structure.unit, self.structure.Lambda
        main, twin = ((mean.astype(complex), (Lambda + 1j / unit * V) / 2) for V, mean in self._plain_moments)
        return main, twin

    def log_trace(self, relative: bool) -> complex:
        return 0j

    @functools.cached_property
    def log_traces(self) -> tuple[complex, complex]:
        return 0j, 0j

    def reduced(self, structure: Structure, modes: Indices) -> Sector:
        coordinates = self.structure._coordinates[:, modes].ravel()
        return Marginal(structure, self.rows[0][coordinates], self.rows[1][coordinates])

    def entropy(self, order: float) -> float:
        rows, twin = (matrix[:, :-1] for matrix in self.rows)
        if len(rows) == rows.shape[1]:
            return 0.0
        if order >= 1:
            gaps = twin - rows
            error = 2 * math.sqrt(np.einsum("ij,ij->i", gaps, gaps).max())
            low, value, high = entropy.quick_bounds(self.structure, rows, error, order)
            if high - low <= ACCURACY * low:
                return value
        # The noise in one real number comes out low too often, so take several samples of it.
        noisy = tensors.blurred(twin)
        samples = (rows, noisy, tensors.blurred(noisy), tensors.blurred(rows))
        return self._entropy([entropy.spectrum_of_rows(self.structure, M) for M in samples], order)
