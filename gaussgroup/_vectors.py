"""The queries that a Gaussian state and a sum of them have in common."""

from __future__ import annotations

import abc
import contextlib
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import inputs
from gaussgroup._measurable import Measurable
from gaussgroup._numerics.linalg import exp_of_log
from gaussgroup._numerics.scaled import log_of, plain_number
from gaussgroup._states import gradients, operators, readings, sampling
from gaussgroup._states.gradients import Flow
from gaussgroup._states.gram import Norm, Terms
from gaussgroup._support import checks
from gaussgroup._support.memory import require_memory
from gaussgroup._support.naming import public_in
from gaussgroup._support.types import Array, Complex, Indices, Seed
from gaussgroup.errors import PrecisionError
from gaussgroup.hamiltonians import Hamiltonian
from gaussgroup.observables import Operator, observable_on
from gaussgroup.structures import Structure, require_same_modes
from gaussgroup.unitary import GaussianUnitary

if TYPE_CHECKING:
    from gaussgroup.superpositions import Superposition

__all__ = ["Gradient", "Operator", "Vector", "flow_of"]

_TOO_SMALL_TO_DIVIDE = 1e-9  # a squared norm, relative to what it would be if nothing cancelled


@public_in("gaussgroup.states")
class Gradient(NamedTuple):
    """A value, and its derivatives with respect to the h, f and c of a generator.

    A small change (dh, df, dc) of the generator changes the value by ``sum(h * dh) + f @ df + c * dc``. The sum runs
    over all entries, and ``h`` has the symmetry of a Hamiltonian's. For the energy of a superposition, ``h``, ``f``
    and ``c`` have a leading axis over the terms, and ``weights`` holds dE / d Re w + i dE / d Im w.
    """

    value: Any
    h: Array
    f: Array
    c: Any
    weights: Complex | None = None


def flow_of(structure: Structure, generator: Any) -> Flow | None:
    """A checked generator G with exp(-iG); None stands for G = 0."""
    if generator is None:
        return None
    if not isinstance(generator, Hamiltonian):
        raise TypeError(f"expected a Hamiltonian as the generator; got {type(generator).__name__}")
    require_same_modes(structure, generator.structure)
    X = generator._generator
    X[-1, -2] = 0.0
    return Flow(X, generator.evolve()._element)


def _occupations(structure: Structure, value: Any) -> Indices:
    """Checked occupations, or a stack of them."""
    if isinstance(value, list | tuple) and value:
        if isinstance(value[0], str) or np.ndim(value[0]):
            return np.array([inputs.occupations(structure, row, "each row") for row in value])
        with contextlib.suppress(TypeError, ValueError):
            value = np.frombuffer(bytes(value), np.uint8)  # the quickest way from small integers to an array
    if isinstance(value, np.ndarray) and value.ndim in (1, 2):
        # Plain bits suit every structure. A determinant takes less time than the full check would.
        if type(value) is np.ndarray and value.dtype.kind in "biu" and value.shape[-1] == structure.modes:
            numbers = value.astype(np.intp, copy=False)
            if not np.count_nonzero(numbers >> 1):
                return numbers
        if value.ndim == 2 or value.dtype.kind == "U":
            rows = [inputs.occupations(structure, row, "each row") for row in value]
            return np.array(rows, np.intp).reshape(len(value), structure.modes)
    return inputs.occupations(structure, value, "the list")


class Vector(Measurable):
    """A vector of Fock space that is a sum of T Gaussian states; for a ``State``, T = 1.

    A query between two of them costs O(N^3) for each pair of terms. Given an ``executor``, which may be any
    ``concurrent.futures.Executor``, blocks of pairs run there. Long runs show their progress on a terminal.
    """

    __array_ufunc__ = None  # so that NumPy leaves scalar * state to us

    @abc.abstractmethod
    def __rmatmul__(self, element: GaussianUnitary) -> Self: ...

    def __add__(self, other: Vector) -> Superposition:
        if not isinstance(other, Vector):
            return NotImplemented
        return self._as_sum()._plus(other._as_sum())

    def __radd__(self, other: int) -> Superposition:
        return self._as_sum() if isinstance(other, int) and other == 0 else NotImplemented  # the start of sum()

    def __sub__(self, other: Vector) -> Superposition:
        if not isinstance(other, Vector):
            return NotImplemented
        return self + other._as_sum() * -1

    def __truediv__(self, divisor: complex) -> Superposition:
        return self._as_sum()._over(divisor)

    def _partner(self, other: Any) -> Terms:
        if not isinstance(other, Vector):
            raise TypeError(f"expected a State or a Superposition; got {type(other).__name__}")
        require_same_modes(self.structure, other.structure)
        return other._terms

    # Amplitudes and overlaps

    def _log_amplitude(self, occupations: ArrayLike | None, exact: bool) -> Any:
        return readings.log_amplitudes(self._terms, _occupations(self.structure, occupations), exact)

    def amplitude(self, occupations: ArrayLike | None = None) -> Any:
        """<n|self> for the occupations (n_0, ..., n_{N-1}); None is the vacuum. A stack of rows gives an array.

        O(T N^3) for fermions, and O(k^3) for a Slater determinant of k particles. Bosonic occupations cost a loop
        hafnian: at most 36 photons, or many more in few modes.

        >>> round(gg.State.coherent(gg.Bosons(1), [1j]).amplitude([1]).imag, 6)
        0.606531
        """
        log, names = self._log_amplitude(occupations, False), ("the amplitude", "use log_amplitude()")
        if isinstance(log, complex):
            return plain_number(log, *names)
        return np.array([plain_number(entry, *names) for entry in log.tolist()], complex)

    def log_amplitude(self, occupations: ArrayLike | None = None) -> Any:
        """The complex log of ``amplitude``, which neither underflows nor overflows; -inf for zero."""
        return self._log_amplitude(occupations, True)

    def _log_overlap(self, other: Vector, executor: Executor | None, exact: bool) -> complex:
        return readings.log_overlap(self._terms, self._partner(other), executor, exact)

    def overlap(self, other: Vector, *, executor: Executor | None = None) -> complex:
        """<self|other>, phase included.

        >>> vacuum = gg.State.vacuum(gg.Fermions(2))
        >>> round(vacuum.overlap(gg.gates.pair(2 * np.pi / 3) @ vacuum).real, 12)
        -0.5
        """
        return plain_number(self._log_overlap(other, executor, False), "the overlap", "use log_overlap()")

    def log_overlap(self, other: Vector, *, executor: Executor | None = None) -> complex:
        """The complex log of ``overlap``, which neither underflows nor overflows; -inf for zero.

        >>> left, right = (gg.State.coherent(gg.Bosons(1), [alpha]) for alpha in (30, -30))
        >>> round(left.log_overlap(right).real, 9)
        -1800.0
        """
        return self._log_overlap(other, executor, True)

    # The norm

    def _norm(self, executor: Executor | None) -> Norm:
        known: dict[str, Norm] = self.__dict__
        if "_known_norm" not in known:
            known["_known_norm"] = readings.norm(self._terms, executor)
        return known["_known_norm"]

    def log_norm(self, *, executor: Executor | None = None) -> float:
        """The log of ``norm``, which neither underflows nor overflows; -inf for zero."""
        log_scale, square, _ = self._norm(executor)
        return (log_scale + log_of(square).real) / 2

    def norm(self, *, executor: Executor | None = None) -> float:
        """sqrt(<self|self>), from T (T - 1) / 2 overlaps, and remembered. It is 0 if the terms cancel to rounding."""
        return plain_number(self.log_norm(executor=executor), "the norm", "use log_norm()").real

    def _log_divisor(self, executor: Executor | None) -> float:
        """The log of a norm that is accurate enough to divide by."""
        square = self._norm(executor).square
        if self.log_norm() == -math.inf:
            raise ValueError(
                "expected a superposition that can be normalised; got one of zero norm. Its terms cancel, or a "
                "projection has left nothing: check norm() first"
            )
        if square < _TOO_SMALL_TO_DIVIDE:
            raise PrecisionError(
                f"the terms cancel to {math.sqrt(square):.1g} of their size, so the norm is too close to zero to "
                "divide by in double precision. Use terms that differ more"
            )
        return self.log_norm()

    # Matrix elements

    def _matrix_element(self, operator: Operator, other: Vector, executor: Executor | None, log_norm: float) -> complex:
        kets, observable = self._partner(other), observable_on(self.structure, operator)
        terms, sizes = observable._polynomial, observable._log_sizes
        return readings.matrix_element(terms, sizes, self._terms, kets, executor, log_norm)

    def _moments(
        self, orders: Sequence[int], other: Vector, executor: Executor | None, log_norm: float
    ) -> list[Complex]:
        size = 2 * self.structure.modes
        products = [[np.arange(size)] * order for order in orders]
        return readings.arrays(
            np.eye(size, dtype=complex), products, self._terms, self._partner(other), executor, log_norm
        )

    def matrix_element(
        self, forms: Operator | GaussianUnitary, other: Vector, *, executor: Executor | None = None
    ) -> complex:
        """<self| O |other> by the generalised Wick theorem, which is right between orthogonal states too.

        ``forms`` gives O in one of these ways:

        - complex vectors v_1, ..., v_k of length 2N, for the product (v_1.xi) ... (v_k.xi);
        - a ``Hamiltonian``, or an element;
        - a dictionary from ladder products to coefficients, in which ``((2, 1), (0, 0))`` is a_2^dag a_0 and
          ``()`` is 1. All its terms share one O(N^3) step, after which a quartic term costs O(1);
        - an ``Observable``, which is checked and prepared only once.

        >>> left, right = (gg.State.basis(gg.Fermions(2), n) for n in ([1, 0], [0, 1]))
        >>> round(left.matrix_element({((0, 1), (1, 0)): 1.0}, right).real, 12), left.overlap(right)
        (1.0, 0j)
        """
        if isinstance(forms, GaussianUnitary):
            self._partner(other)
            return self.overlap(other.__rmatmul__(forms), executor=executor)
        return self._matrix_element(forms, other, executor, 0.0)

    def expectation(self, forms: Operator | GaussianUnitary, *, executor: Executor | None = None) -> complex:
        """<self| O |self> / <self|self>, for O as in ``matrix_element``. For a ``Hamiltonian`` it is a float.

        >>> round(gg.State.vacuum(gg.Bosons(1)).expectation(4 * [[1, 0]]).real, 12)  # q^4
        0.75
        """
        if isinstance(forms, GaussianUnitary):
            moved = self.__rmatmul__(forms)._terms
            return exp_of_log(readings.log_overlap(self._terms, moved, executor, False, self._log_divisor(executor)))
        observable = observable_on(self.structure, forms)
        value = self._matrix_element(observable, self, executor, self._log_divisor(executor))
        return value.real if observable._real else value

    def moments(self, order: int, other: Vector, *, executor: Executor | None = None) -> Complex:
        """The array <self| xi^a xi^b ... |other> with ``order`` axes of length 2N. O(N^3 + (2N)^order).

        >>> vacuum = gg.State.vacuum(gg.Bosons(1))
        >>> np.allclose(vacuum.moments(2, vacuum), vacuum.structure.two_point)
        True
        """
        count = checks.whole_number(order, "the order", 1)
        if count > 32:
            raise ValueError(f"expected an order of at most 32; got {count}. For one product use matrix_element()")
        return self._moments([count], other, executor, 0.0)[0]

    def transition_matrices(self, other: Vector, *, executor: Executor | None = None) -> tuple[Complex, Complex]:
        """one[j, k] = <self| a_j^dag a_k |other> and two[j, k, l, m] = <self| a_j^dag a_k^dag a_l a_m |other>.

        O(N^4) for each pair of terms, orthogonal or not. For anomalous terms or one body alone, see ``moments``.

        >>> both = gg.State.basis(gg.Fermions(2), [1, 1])
        >>> one, two = both.transition_matrices(both)
        >>> one.real.round(12).diagonal().tolist(), float(two[0, 1, 1, 0].real.round(12))
        ([1.0, 1.0], 1.0)
        """
        modes = self.structure.modes
        down, up = np.arange(2 * modes).reshape(2, modes)
        products = [[up, down], [up, up, down, down]]
        forms = operators.ladder_forms(self.structure)
        one, two = readings.arrays(forms, products, self._terms, self._partner(other), executor)
        return one, two

    def overlap_gradient(
        self, other: Vector, generator: Hamiltonian | None = None, *, executor: Executor | None = None
    ) -> Gradient:
        """<self| exp(-iG) |other> and its complex derivatives by the h, f and c of G. None stands for G = 0.

        >>> vacuum = gg.State.vacuum(gg.Bosons(1))
        >>> vacuum.overlap_gradient(vacuum).h.imag.round(12).diagonal().tolist()
        [-0.25, -0.25]
        """
        self._partner(other)
        flow = flow_of(self.structure, generator)
        return Gradient(*gradients.of_overlap(self.structure, self._terms, other._evolved(flow)._terms, flow, executor))

    def _evolved(self, flow: Flow | None) -> Self:
        return self if flow is None else self.__rmatmul__(GaussianUnitary(flow.element))

    def sample(
        self, shots: int = 1, seed: Seed = None, *, rng: Seed = None, executor: Executor | None = None
    ) -> Indices:
        """Exact samples of the fermionic occupations: one row for each shot, one column for each fermionic mode.

        ``seed``, or ``rng``, is an integer or a NumPy generator. Bosonic modes are traced out. A shot costs O(N^3) for
        one state and O(N k^2) for a Slater determinant of k particles. For a sum it costs O(T N^3) times
        (sum |weights| / norm)^2, but never more than O(T^2 N^4).

        >>> gg.State.basis(gg.Fermions(3), [1, 0, 1]).sample(2, seed=0).tolist()
        [[1, 0, 1], [1, 0, 1]]
        """
        count, generator = checks.whole_number(shots, "the number of shots", 0), checks.generator(seed, rng)
        modes = sampling.fermionic_modes(self.structure)
        require_memory(16 * count * len(modes), f"an array of {count} shots", "take them in batches")
        return sampling.sample(self._terms.divided(self._log_divisor(executor)), count, generator, executor)
