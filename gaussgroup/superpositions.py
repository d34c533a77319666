"""Sums of Gaussian states, and the non-Gaussian operations that they admit."""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from gaussgroup import gates
from gaussgroup._core import affine, law
from gaussgroup._numerics.linalg import EPS, LOG_ZERO
from gaussgroup._numerics.scaled import log_of, plain_number
from gaussgroup._old_pickles import _restored  # noqa: F401 (old pickles look for it here)
from gaussgroup._states import gradients, gram, merging, projection, sampling
from gaussgroup._states.gram import Terms
from gaussgroup._support import checks
from gaussgroup._support.checks import read_only
from gaussgroup._support.types import Complex, Real
from gaussgroup._vectors import Gradient, Vector, flow_of
from gaussgroup.hamiltonians import Hamiltonian
from gaussgroup.observables import Operator, observable_on
from gaussgroup.states import State, require_state
from gaussgroup.structures import Structure, require_same
from gaussgroup.unitary import GaussianUnitary, checked_modes

__all__ = ["Superposition"]

MAX_TERMS = 4096
_LARGEST_LOG = 1e9  # a larger log would not fix its weight to six digits


@attrs.frozen(eq=False, init=False, repr=False, slots=False)
class Superposition(Vector):
    """The sum of ``weights[t] * states[t]``, which need not be normalised. Immutable.

    Terms that are equal up to a phase are merged and those of weight zero dropped, unless ``merge`` is false. The
    weights are kept as logs, so no operation overflows them. A sum refuses to grow past ``max_terms``, and hands
    that limit on to the sums made from it. ``U @ psi``, ``psi + phi``, ``psi - phi`` and ``c * psi`` all work.

    >>> cat = gg.Superposition([1, 1], [gg.State.coherent(gg.Bosons(1), [alpha]) for alpha in (30, -30)])
    >>> len(cat), round(cat.norm() ** 2, 12)
    (2, 2.0)
    """

    _log_weights: Complex
    states: tuple[State, ...]
    max_terms: int

    def __init__(
        self, weights: ArrayLike, states: Iterable[State], *, merge: bool = True, max_terms: int = MAX_TERMS
    ) -> None:
        logs = [log_of(weight) for weight in checks.complex_array(weights, "the weights", (None,)).tolist()]
        self._fill(np.array(logs, complex), states, merge, max_terms)

    @classmethod
    def from_log_weights(
        cls, log_weights: ArrayLike, states: Iterable[State], *, merge: bool = True, max_terms: int = MAX_TERMS
    ) -> Superposition:
        """The sum with the weights exp(log_weights), which may lie outside the range of floats; -inf is zero.

        >>> gg.Superposition.from_log_weights([5000], [gg.State.vacuum(gg.Bosons(1))]).log_norm()
        5000.0
        """
        given = np.asarray(log_weights)
        zero = given.real == -math.inf if given.dtype.kind in "fc" else False
        logs = checks.complex_array(np.where(zero, 0, given) if np.any(zero) else given, "log_weights", (None,))
        if checks.largest(logs) > _LARGEST_LOG:
            raise ValueError(f"expected log_weights below {_LARGEST_LOG:g} in size; got {checks.largest(logs):.3g}")
        result = cls.__new__(cls)
        result._fill(np.where(zero, LOG_ZERO, logs), states, merge, max_terms)
        return result

    def _fill(self, logs: Complex, given: Iterable[State], merge: bool, max_terms: int) -> None:
        if not isinstance(given, Iterable):
            raise TypeError(f"expected a list of states; got {type(given).__name__}")
        states, limit = tuple(map(require_state, given)), checks.whole_number(max_terms, "max_terms", 1)
        if len(logs) != len(states):
            raise ValueError(f"expected one weight for each of the {len(states)} states; got {len(logs)}")
        if not states:
            raise ValueError("expected at least one term; got an empty sum. For the zero vector use the weight 0")
        for state in states:
            require_same(states[0].structure, state.structure)
        if merge:
            logs, kept = merging.merged(Terms(logs, tuple(state._terms.kets[0] for state in states)))
            states = tuple(states[index] for index in kept)
        _require_room(len(states), limit)
        self.__attrs_init__(logs, states, limit)

    def _with(self, logs: ArrayLike, states: Iterable[State], merge: bool) -> Superposition:
        return Superposition.from_log_weights(logs, states, merge=merge, max_terms=self.max_terms)

    def __getstate__(self) -> tuple[Complex, tuple[State, ...], int]:
        return self._log_weights, self.states, self.max_terms

    def __setstate__(self, state: tuple[Complex, tuple[State, ...], int]) -> None:
        self.__attrs_init__(*state)

    def __repr__(self) -> str:
        return f"<Superposition of {len(self)} state{'s' * (len(self) > 1)} on {self.structure}>"

    def __len__(self) -> int:
        return len(self.states)

    @property
    def structure(self) -> Structure:
        """The modes that it lives on."""
        return self.states[0].structure

    @property
    def log_weights(self) -> Complex:
        """The complex logs of the weights, read-only; -inf for zero."""
        return read_only(self._log_weights)

    @property
    def weights(self) -> Complex:
        """The weights, read-only. It raises if one is too large for a float."""
        remedy = "use log_weights, or normalized() first"
        return read_only(np.array([plain_number(log, "a weight", remedy) for log in self._log_weights.tolist()]))

    @property
    def _terms(self) -> Terms:
        return Terms(self._log_weights, tuple(state._terms.kets[0] for state in self.states))

    # Queries beyond those of a single state

    def _log_divisor(self, executor: Executor | None) -> float:
        log_norm, log_doubtful = super()._log_divisor(executor), projection.log_unresolved(self._terms)
        if not self._norm(executor).resolved or log_doubtful > log_norm + math.log(affine.ACCURACY):
            raise projection.unresolved("normalised")
        return log_norm

    def gram(self, *, executor: Executor | None = None) -> Complex:
        """The matrix <states[s]|states[t]>. O(T^2 N^3) time, and O(T N^2 + T^2) memory."""
        terms = self._terms
        return np.asarray(np.exp(gram.log_gram(terms, terms, executor, True)))

    def normalized(self, *, executor: Executor | None = None) -> Superposition:
        """The sum divided by its norm, which must not be zero."""
        return self._scaled(-self._log_divisor(executor))

    @property
    def mean(self) -> Real:
        """<xi> of the normalised sum. On fermionic modes it is zero unless the terms differ in parity."""
        return read_only(self._moments([1], self, None, self._log_divisor(None))[0].real)

    @property
    def covariance(self) -> Real:
        """``State.covariance`` for the normalised sum. Between a boson and a fermion it has the bosonic form."""
        squares = self.structure._squares
        # Far from the origin, the second moments would cancel against the square of the mean.
        moved, centre = self, self.states[int(self._log_weights.real.argmax())].mean
        for _attempt in range(2):
            shift = law.displacement(self.structure, np.where(squares < 0, -centre, 0.0))
            moved = GaussianUnitary(shift) @ moved if shift.z.any() else moved
            mean, second = moved._moments([1, 2], moved, None, moved._log_divisor(None))
            centre = mean.real
            centred = 2 * (second - np.outer(centre, centre))
            if checks.largest(second) <= checks.largest(centred):
                break
        return read_only(np.where(np.minimum.outer(squares, squares) > 0, centred.imag, centred.real))

    def energy_gradient(
        self,
        operator: Operator,
        generators: Sequence[Hamiltonian | None] | None = None,
        *,
        executor: Executor | None = None,
    ) -> Gradient:
        """<O> in the normalised sum of ``weights[t] exp(-i G_t) states[t]``, and its derivatives. O(T^2 N^3).

        The derivatives are by the h, f and c of each G_t, and by the weights. None stands for G = 0. To start
        several terms from one state, make the sum with ``merge=False``.
        """
        observable = observable_on(self.structure, operator)
        each = [None] * len(self) if generators is None else generators
        if not isinstance(each, Iterable) or len(each := list(each)) != len(self):
            raise ValueError(
                f"expected a list of one generator for each of the {len(self)} terms; got {generators!r}. Equal "
                "terms are merged unless the sum is made with merge=False"
            )
        flows = [flow_of(self.structure, generator) for generator in each]
        evolved = self._with(self._log_weights, map(State._evolved, self.states, flows), False)
        if projection.log_unresolved(self._terms) > -math.inf:
            evolved._log_divisor(executor)
        terms, sizes = observable._polynomial, observable._log_sizes
        check = functools.partial(evolved._log_divisor, executor)
        return Gradient(*gradients.of_energy(self.structure, terms, sizes, evolved._terms, check, flows, executor))

    # Linear and Gaussian operations

    def _as_sum(self) -> Superposition:
        return self

    def _plus(self, other: Superposition) -> Superposition:
        logs = np.concatenate([self._log_weights, other._log_weights])
        limit = max(self.max_terms, other.max_terms, key=lambda limit: (limit != MAX_TERMS, limit))
        return Superposition.from_log_weights(logs, self.states + other.states, max_terms=limit)

    def _scaled(self, log: complex) -> Superposition:
        result = self._with(self._log_weights + log, self.states, False)
        if log.real > 0:  # as in psi / psi.norm()
            projection.require_not_enlarged(result._terms)
        known = self.__dict__.get("_known_norm")
        if known and known.resolved and log.real > -math.inf:
            result.__dict__["_known_norm"] = known._replace(log_scale=known.log_scale + 2 * log.real)
        return result

    def __mul__(self, factor: complex) -> Superposition:
        return self._scaled(log_of(checks.complex_number(factor, "the factor of a state")))

    __rmul__ = __mul__

    def __neg__(self) -> Superposition:
        return self * -1

    def _over(self, divisor: complex) -> Superposition:
        number = checks.complex_number(divisor, "the divisor of a state")
        if not number:
            raise ValueError("expected a divisor other than zero; got 0. If it is a norm, the sum has zero norm")
        return self._scaled(-cmath.log(number))

    def __rmatmul__(self, element: GaussianUnitary) -> Superposition:
        return self._with(self._log_weights, [element @ state for state in self.states], False)

    def apply(self, gate: GaussianUnitary, modes: Iterable[int] | int) -> Superposition:
        """The sum after a Gaussian gate on the given modes, as in ``Circuit.append``. O(T N^3)."""
        return self._placed(gate, modes) @ self

    def _placed(self, gate: GaussianUnitary, modes: Iterable[int] | int) -> GaussianUnitary:
        targets = checked_modes(self.structure, gate, modes)
        return GaussianUnitary(law.embedded(gate._element, self.structure, targets))

    # Non-Gaussian operations

    def _fermions(self, *modes: Any) -> list[int]:
        allowed = sampling.fermionic_modes(self.structure)
        numbers = [checks.whole_number(mode, "a mode", 0) for mode in modes]
        if len(set(numbers)) < len(numbers) or not all(allowed[0] <= n <= allowed[-1] for n in numbers):
            raise ValueError(
                f"expected different fermionic modes, from {allowed[0]} to {allowed[-1]} in {self.structure}; "
                f"got {', '.join(map(str, numbers))}"
            )
        return numbers

    def _phases(self, angle: float, modes: Iterable[int]) -> GaussianUnitary:
        """exp(i angle n) on each of some fermionic modes."""
        fermions = sampling.fermionic_modes(self.structure).tolist()
        diagonal = np.where(np.isin(fermions, list(modes)), cmath.exp(1j * angle), 1.0)
        return self._placed(gates.orbital_rotation(np.diag(diagonal)), fermions)

    def _branched(self, branches: list[tuple[complex, GaussianUnitary]]) -> Superposition:
        """The sum after the operator sum of c U."""
        branches = [(factor, element) for factor, element in branches if abs(factor) > EPS]
        _require_room(len(self) * len(branches), self.max_terms)
        logs = np.concatenate([self._log_weights + cmath.log(factor) for factor, _ in branches])
        return self._with(logs, [element @ state for _, element in branches for state in self.states], True)

    def _phase_branches(self, phi: float, j: int, k: int) -> list[tuple[complex, GaussianUnitary]]:
        # n_j n_k = (n_j + n_k) / 2 + (Z_j Z_k - 1) / 4, where Z = exp(i pi n) is Gaussian.
        shared = cmath.exp(-0.25j * phi)
        return [
            (shared * math.cos(phi / 4), self._phases(phi / 2, (j, k))),
            (shared * 1j * math.sin(phi / 4), self._phases(phi / 2 + math.pi, (j, k))),
        ]

    def controlled_phase(self, phi: float, j: int, k: int) -> Superposition:
        """The sum after exp(i phi n_j n_k) on two fermionic modes. It has at most twice the terms.

        >>> both = gg.Superposition([1], [gg.State.basis(gg.Fermions(2), [1, 1])])
        >>> round(both.controlled_phase(np.pi, 0, 1).amplitude([1, 1]).real, 12)
        -1.0
        """
        angle = cmath.phase(cmath.exp(1j * checks.real_number(phi, "phi")))
        return self._branched(self._phase_branches(angle, *self._fermions(j, k)))

    def swap(self, j: int, k: int) -> Superposition:
        """The sum after exchanging two fermionic occupations with no sign, as the swap of two qubits does.

        It has at most twice the terms for neighbours, and four times otherwise.
        """
        j, k = sorted(self._fermions(j, k))
        between = range(j + 1, k)
        branches = self._phase_branches(math.pi, j, k)
        if between:  # the sign of the fermionic swap is (B + Z_j + Z_k - B Z_j Z_k) / 2, for the string B between
            strings = ((0.5, between), (0.5, [j]), (0.5, [k]), (-0.5, [j, *between, k]))
            branches = [(factor, self._phases(math.pi, modes)) for factor, modes in strings]
        exchange = self._placed(gates.fswap(), (j, k))
        return self._branched([(factor, exchange @ signs) for factor, signs in branches])

    def _projected(self, mode: int, occupation: int) -> tuple[Complex, list[State]]:
        logs, kets = projection.projected(self._terms, mode, occupation)
        return logs, [State(GaussianUnitary(ket.element)) for ket in kets]

    def project(self, mode: int, occupation: int) -> Superposition:
        """The part of the sum with this occupation of a fermionic mode, not normalised. It has no more terms.

        >>> pair = gg.Superposition([1], [gg.State(gg.gates.pair(np.pi / 6))])
        >>> round(pair.project(0, 1).norm() ** 2, 12)
        0.25
        """
        bit = checks.real_number(occupation, "the occupation")
        if bit not in (0, 1):
            raise ValueError(f"expected the fermionic occupation to be 0 or 1; got {occupation!r}")
        logs, states = self._projected(self._fermions(mode)[0], int(bit))
        if not (logs.real > -math.inf).any():
            return self._with([LOG_ZERO], self.states[:1], False)
        return self._with(logs, states, True)

    def controlled(self, control: int, gate: GaussianUnitary, modes: Iterable[int] | int) -> Superposition:
        """The sum after (1 - n) + n U, for the fermionic mode ``control`` and a Gaussian gate U on other modes.

        U is bosonic, or fermionic of even parity, and its phase matters. The sum has at most twice the terms.

        >>> s = gg.Mixed(gg.Bosons(1), gg.Fermions(1))
        >>> psi = gg.Superposition([1], [gg.State.basis(s, [0, 1])]).controlled(1, gg.gates.displace(1j), [0])
        >>> round(float(psi.mean[1]), 6)
        1.414214
        """
        (mode,), targets = self._fermions(control), checked_modes(self.structure, gate, modes)
        if mode in targets or gate.parity < 0:
            raise ValueError(
                f"expected a gate of even parity on modes other than the control {mode}; got {gate!r} on {targets}"
            )
        _require_room(2 * len(self), self.max_terms)
        element = self._placed(gate, targets)
        (empty_logs, empty), (filled_logs, filled) = (self._projected(mode, bit) for bit in (0, 1))
        return self._with(np.concatenate([empty_logs, filled_logs]), empty + [element @ s for s in filled], True)


def _require_room(terms: int, limit: int) -> None:
    if terms > limit:
        raise ValueError(
            f"expected a superposition of at most {limit} terms; this one would have up to {terms}. Its norm takes "
            "terms^2 / 2 overlaps. Use fewer non-Gaussian operations, or start from Superposition(..., max_terms=n)"
        )
