"""What states and superpositions have in common about their parts: partial traces and bosonic measurement."""

from __future__ import annotations

import abc
import functools
import itertools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import law
from gaussgroup._states import detection, projection, wigner
from gaussgroup._states.detection import Detector
from gaussgroup._states.gram import Terms
from gaussgroup._states.semigroup import wholes
from gaussgroup._support import checks
from gaussgroup._support.memory import require_memory
from gaussgroup._support.types import Array, Complex, Indices, Real, Seed
from gaussgroup.structures import Bosons, Structure
from gaussgroup.unitary import GaussianUnitary

if TYPE_CHECKING:
    from gaussgroup.operators import GaussianOperator
    from gaussgroup.states import State
    from gaussgroup.superpositions import Superposition


def chosen_modes(structure: Structure, modes: Any, bosons_first: bool) -> Indices:
    """One or more different modes."""
    if isinstance(modes, np.ndarray):
        modes = modes.tolist()
    elif isinstance(modes, Iterable) and not isinstance(modes, set | frozenset | dict):
        modes = list(modes)
    count = len(modes) if isinstance(modes, list) else 1
    if not count:
        raise ValueError("expected at least one mode; got none. The trace over all modes is trace()")
    if any(isinstance(mode, bool | np.bool_) for mode in (modes if isinstance(modes, list) else [modes])):
        raise ValueError("expected the numbers of the modes; got True or False. For a mask use np.flatnonzero(mask)")
    chosen = np.array(checks.mode_list(modes, structure.modes, count, structure), np.intp)
    if bosons_first and (np.diff(structure._squares[structure._coordinates[0, chosen]]) < 0).any():
        raise ValueError(f"expected the bosonic modes before the fermionic ones, as in {structure}; got {modes}")
    return chosen


def chosen_bosons(structure: Structure, modes: Any) -> Indices:
    """One or more different bosonic modes; None stands for all."""
    count = structure._kinds.count(Bosons)
    if not count:
        raise ValueError(f"expected a structure with bosonic modes; got {structure}. For fermions use sample()")
    chosen = np.arange(count) if modes is None else chosen_modes(structure, modes, False)
    if chosen.max() >= count:
        raise ValueError(f"expected bosonic modes, from 0 to {count - 1} in {structure}; got mode {chosen.max()}")
    return chosen


def checked_points(q: ArrayLike, p: ArrayLike, function: Callable[[Real], Array]) -> Any:
    """A function of points in a plane, given as two rows, in the shape to which q and p broadcast."""
    first, second = checks.real_array(q, "q"), checks.real_array(p, "p")
    try:
        shape = np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise ValueError(
            f"expected q and p to broadcast together; got the shapes {first.shape} and {second.shape}. "
            "For a grid pass q and p[:, None]"
        ) from None
    require_memory(128 * math.prod(shape), f"a Wigner function of shape {shape}", "use fewer points")
    values = function(np.reshape(np.broadcast_arrays(first, second), (2, -1))).reshape(shape)
    return values if shape else values.item()


class Measurable(abc.ABC):
    """A sum of T Gaussian states, seen mode by mode."""

    @property
    @abc.abstractmethod
    def structure(self) -> Structure:
        """The modes that it lives on."""

    @property
    @abc.abstractmethod
    def _terms(self) -> Terms: ...

    @abc.abstractmethod
    def _as_sum(self) -> Superposition: ...

    @abc.abstractmethod
    def _log_divisor(self, executor: Executor | None) -> float: ...

    def tensor(self, other: Measurable) -> State | Superposition:
        """This vector on the first modes and ``other`` on the last; bosonic modes always come first.

        >>> cat = gg.State.coherent(gg.Bosons(1), [2]) + gg.State.coherent(gg.Bosons(1), [-2])
        >>> cat.tensor(cat)
        <Superposition of 4 states on Bosons(2)>
        """
        from gaussgroup.states import State  # which is built on this class
        from gaussgroup.superpositions import _require_room

        if not isinstance(other, Measurable):
            raise TypeError(f"expected a State or a Superposition; got {type(other).__name__}")
        first, second = self._as_sum(), other._as_sum()
        logs = np.add.outer(first.log_weights, second.log_weights).ravel()
        roomier = second if second.max_terms > first.max_terms else first
        _require_room(len(logs), roomier.max_terms)
        pairs = itertools.product(*([ket.element for ket in part._terms.kets] for part in (first, second)))
        elements = (projection.inheriting(law.tensor(left, right), left, right) for left, right in pairs)
        result = roomier._with(logs, (State(GaussianUnitary(element)) for element in elements), False)
        if max(first._terms.log_scale, second._terms.log_scale) > 0:
            projection.require_not_enlarged(result._terms)
        return result

    def reduced(self, modes: Iterable[int] | int) -> GaussianOperator:
        """The density matrix of some modes: the partial trace of |self><self|, as in ``GaussianOperator.reduced``.

        A sum of several states has none that is Gaussian.

        >>> rho = gg.State(gg.gates.two_mode_squeeze(np.arcsinh(1))).reduced([0])
        >>> rho.covariance.round(12) + 0
        array([[3., 0.],
               [0., 3.]])
        """
        from gaussgroup.operators import GaussianOperator  # which is built on this class

        chosen, (log_weights, kets) = chosen_modes(self.structure, modes, True), self._terms
        if len(kets) > 1:
            raise ValueError(
                f"the reduced state of a superposition is not Gaussian: expected one Gaussian state; got a sum of "
                f"{len(kets)}. Its expectation(), wigner() and samples trace out the other modes by themselves"
            )
        if projection.log_unresolved(self._terms) > -math.inf:
            raise projection.unresolved("reduced")
        sectors = wholes.reduced(self.structure, wholes.of_state(kets[0].element), chosen)
        return GaussianOperator._of(sectors)._scaled(complex(2 * log_weights[0].real))

    def _detected(self, detector: Detector, outcomes: Real, shape: tuple[int, ...]) -> Any:
        from gaussgroup.states import State  # which is built on this class

        if self.structure.modes == 1:
            values = detection.amplitudes(self._terms, detector, outcomes).reshape(shape)
            return values if shape else values.item()
        terms, own = self._terms, self._as_sum()
        size = 100 * outcomes.shape[1] * len(terms.kets) * (self.structure.modes + 4) ** 2
        require_memory(size, f"a state for each of {outcomes.shape[1]} outcomes", "take them in batches")
        results = np.empty(outcomes.shape[1], object)
        for index, (logs, elements) in enumerate(detection.conditioned(terms, detector, outcomes)):
            states = [State(GaussianUnitary(part).with_reference(part.structure._standard)) for part in elements]
            results[index] = own._with(logs, states, True)
        return results.reshape(shape).tolist()

    def homodyne(self, mode: int, x: ArrayLike, angle: float = 0.0) -> Any:
        """<x|self>: what is left when q cos(angle) + p sin(angle) is measured on a bosonic mode, with the outcome x.

        It is a ``Superposition`` on the other modes, whose squared norm is the probability density of x. If there are
        no other modes it is a complex number, the wave function. An array of outcomes gives a list of superpositions,
        or an array of numbers. The phase of <x| makes <x|0> positive. O(T N^3), and O(T N^3) or O(T) an outcome.

        >>> round(abs(gg.State.vacuum(gg.Bosons(1)).homodyne(0, 0.0)) ** -4, 6)
        3.141593
        """
        outcomes, angles = checks.real_array(x, "x"), np.array([checks.real_number(angle, "the angle")])
        detector = Detector(chosen_bosons(self.structure, [mode]), angles)
        return self._detected(detector, outcomes.reshape(1, -1), outcomes.shape)

    def heterodyne(self, mode: int, alpha: ArrayLike) -> Any:
        """<alpha|self> for the coherent state alpha on a bosonic mode, in the same forms as ``homodyne``.

        Its squared norm over pi is the probability density of alpha.

        >>> left = gg.State(gg.gates.two_mode_squeeze(np.arctanh(0.5))).heterodyne(0, 2.0)
        >>> (left.mean / 2**0.5).round(12) + 0  # the coherent state 1
        array([1., 0.])
        """
        values = checks.complex_array(alpha, "alpha")
        outcomes = math.sqrt(2) * np.array([values.real.ravel(), values.imag.ravel()])
        return self._detected(Detector(chosen_bosons(self.structure, [mode]), None), outcomes, values.shape)

    def _samples(self, shots: int, angles: Real | None, rng: np.random.Generator) -> Real:
        count, every = checks.whole_number(shots, "the number of shots", 0), chosen_bosons(self.structure, None)
        require_memory(80 * count * len(every), f"an array of {count} shots", "take them in batches")
        return detection.sample(self._terms.divided(self._log_divisor(None)), Detector(every, angles), count, rng).T

    def sample_homodyne(
        self,
        shots: int,
        modes: Iterable[int] | int | None = None,
        angle: ArrayLike = 0.0,
        seed: Seed = None,
        *,
        rng: Seed = None,
    ) -> Real:
        """Exact samples of q cos(angle) + p sin(angle): one row for each shot, one column for each of the ``modes``.

        None stands for all bosonic modes, and the others are traced out. There may be one angle for each mode. A shot
        costs O(N^2) for one state, and for a sum O(T N^2) times (sum |weights| / norm)^2.

        >>> gg.State.vacuum(gg.Bosons(3)).sample_homodyne(5, modes=[2, 0], seed=0).shape
        (5, 2)
        """
        chosen, given = chosen_bosons(self.structure, modes), checks.real_array(angle, "the angle")
        if given.shape not in ((), chosen.shape):
            raise ValueError(f"expected one angle, or one for each of {len(chosen)} modes; got shape {given.shape}")
        angles = np.zeros(self.structure._kinds.count(Bosons))
        angles[chosen] = given
        return self._samples(shots, angles, checks.generator(seed, rng))[:, chosen]

    def sample_heterodyne(
        self, shots: int, modes: Iterable[int] | int | None = None, seed: Seed = None, *, rng: Seed = None
    ) -> Complex:
        """Exact samples of the complex outcomes alpha, arranged as in ``sample_homodyne`` and at the same cost.

        >>> alphas = gg.State.coherent(gg.Bosons(1), [3j]).sample_heterodyne(1000, seed=0)
        >>> round(float(alphas.imag.mean()))
        3
        """
        chosen = chosen_bosons(self.structure, modes)
        q, p = np.split(self._samples(shots, None, checks.generator(seed, rng)), 2, axis=1)
        return np.asarray((q + 1j * p)[:, chosen] / math.sqrt(2))

    def wigner(self, q: ArrayLike, p: ArrayLike, mode: int = 0) -> Any:
        """The Wigner function W(q, p) of one bosonic mode of the normalised vector, with the others traced out.

        Its integral over q and p is 1, and it is right to 1e-6 of 1 / pi, the largest value that there can be. The two
        arrays broadcast, so ``wigner(q, p[:, None])`` is a grid. O(T^2 N^3), and O(T^2) for each point.

        >>> odd = gg.State.coherent(gg.Bosons(1), [2]) - gg.State.coherent(gg.Bosons(1), [-2])
        >>> round(odd.wigner(0, 0) * np.pi, 12)
        -1.0
        """
        (chosen,) = chosen_bosons(self.structure, [mode])
        terms = self._terms.divided(self._log_divisor(None))
        return checked_points(q, p, functools.partial(wigner.of_sum, terms, chosen))
