"""Circuits that are not Gaussian, simulated as sums of Gaussian ones with their phases."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup import gates as named_gates
from gaussgroup._branches import amplitudes, cost, estimates, expectations, products, steps, work
from gaussgroup._branches import paulis as pauli_strings
from gaussgroup._branches import samples as sampling
from gaussgroup._branches.expansion import Expander, Expansion, expand, groups_of
from gaussgroup._branches.minors import RESOLUTION
from gaussgroup._branches.readout import Readout
from gaussgroup._core import law
from gaussgroup._numerics.linalg import LOG_ZERO, principal
from gaussgroup._numerics.scaled import plain_number
from gaussgroup._support import checks
from gaussgroup._support.types import Array, Bits, Complex, Indices, Seed
from gaussgroup.errors import PrecisionError
from gaussgroup.states import State
from gaussgroup.structures import Fermions
from gaussgroup.superpositions import Superposition
from gaussgroup.unitary import GaussianUnitary, checked_modes

__all__ = ["Cost", "Estimate", "Simulation"]

MAX_BRANCHES = 2**26


class Cost(NamedTuple):
    """What one exact amplitude costs.

    ``Simulation.branches`` is ``phase_branches`` times ``string_branches``. The first kind come from controlled phases
    and their like, and take a fraction of a microsecond each, whatever the size of the circuit. The second come from
    the other sums and from the input's terms, and take up to O(N^3) each. ``gates`` lists the label and the number of
    terms of each gate that branches.
    """

    phase_branches: int
    string_branches: int
    gates: tuple[tuple[str, int], ...]


class Estimate(NamedTuple):
    """An unbiased estimate of an amplitude, and its standard error: the root of the mean of |value - truth|^2.

    For a stack of bit strings both are arrays.
    """

    value: Any
    error: Any


class Simulation:
    """A fermionic state and the gates that act on it, of which some are sums of Gaussian gates.

    ``gg.backend("qiskit").simulate(circuit)`` makes one, and so does Cirq's backend. To build one directly, start
    from a ``State`` or a ``Superposition``, and append gates in the order in which they act. Mode j is qubit j of a
    line, with a_j = Z_0 ... Z_{j-1} |0><1|. Exact answers refuse to sum more than ``max_branches`` branches.

    Long work runs on one thread for each processor (``OMP_NUM_THREADS`` if that is set), or on the ``executor`` that
    the call is given. The parts are added in a fixed order, so the answer differs by rounding at most.

    >>> run = gg.Simulation(gg.State.basis(gg.Fermions(3), [1, 1, 0]))
    >>> run.append(gg.gates.givens(np.pi / 4), (1, 2))
    >>> run.append_controlled_phase(np.pi, 0, 1)
    >>> run.append(gg.gates.givens(-np.pi / 4), (1, 2))
    >>> run.branches, round(abs(run.amplitude("101")), 12), round(run.expectation({"Z1": 1}), 12)
    (2, 1.0, 1.0)
    """

    def __init__(self, state: State | Superposition, max_branches: int = MAX_BRANCHES) -> None:
        if not isinstance(state, State | Superposition):
            raise TypeError(
                f"expected a State or a Superposition; got {type(state).__name__}. For a Qiskit or Cirq circuit use "
                "gg.backend(name).simulate(circuit)"
            )
        if not isinstance(state.structure, Fermions):
            raise ValueError(f"expected a state of Fermions; got one of {state.structure}")
        logs, states = ([0j], [state]) if isinstance(state, State) else (state.log_weights.tolist(), state.states)
        present = [k for k, log in enumerate(logs) if log.real > -math.inf]
        if not present:
            raise ValueError("expected a state other than zero; got a superposition whose weights are all zero")
        self._structure = Fermions(state.structure.modes)
        kets = tuple(states[k].unitary.with_reference(self._structure)._element for k in present)
        self._program = steps.Program(np.array(logs)[present], kets, [], isinstance(state, State))
        self._readout = Readout.checked(self._modes, None, None)
        self._paulis: Callable[[Any], Mapping[str, complex]] | None = None
        self._expanded: dict[tuple[bool, bool], Expansion] = {}
        self.max_branches = max_branches

    @classmethod
    def from_product(cls, vectors: ArrayLike, max_branches: int = MAX_BRANCHES) -> Simulation:
        """Start from a product of qubits: ``vectors[j]`` holds the amplitudes of |0> and |1> of qubit j.

        That is one Gaussian state of each parity, so it doubles the branches once, unless it is a basis state.

        >>> round(gg.Simulation.from_product([[0.6, 0.8], [0.6, 0.8j]]).amplitude("01").imag, 12)
        0.48
        """
        qubits = checks.complex_array(vectors, "vectors (one row for each qubit)", (None, 2))
        if not len(qubits):
            raise ValueError("expected a vector for at least one qubit; got none")
        lengths = np.hypot(*np.abs(qubits).T)
        checks.require_equal(lengths, np.ones(len(qubits)), "vectors of length 1", "Divide each row by its norm")
        run = cls(State.vacuum(Fermions(len(qubits))), max_branches)
        run._program = products.product_state(run._structure, qubits / lengths[:, None])
        return run

    # Building

    def _add(self, new: Iterable[steps.Step], angle: float = 0.0) -> None:
        self._program.steps.extend(new)
        self._program = self._program._replace(angle=math.remainder(self._program.angle + angle, math.tau))
        self._expanded = {}

    def append(self, gate: GaussianUnitary, modes: Iterable[int] | int) -> None:
        """Let a Gaussian gate act next, as in ``Circuit.append``."""
        targets = checked_modes(self._structure, gate, modes)
        self._add([steps.Gate(gate._element, targets)])

    def append_matchgates(self, matrices: ArrayLike, pairs: ArrayLike) -> None:
        """Append 4x4 matrices of matchgates as gates on qubits. The first of each pair is the leading digit.

        A pair is two neighbours, or the two ends of the line, which closes it to a ring at no cost in branches.
        An entry below 1e-15, such as cos(pi / 2), is taken for zero.

        >>> run = gg.Simulation(gg.State.basis(gg.Fermions(3), [1, 1, 0]))
        >>> run.append_matchgates([np.diag([1, 1, 1, -1])[[0, 2, 1, 3]]], [(2, 0)])
        >>> round(run.amplitude("011").real, 12)
        1.0
        """
        stack = named_gates.matchgates(matrices)
        wires = named_gates.checked_stack_modes(self._structure, stack, pairs)
        spans = np.abs(wires[:, 0] - wires[:, 1])
        if (far := (spans != 1) & (spans != self._modes - 1)).any():
            raise ValueError(
                f"expected pairs of neighbours, or the ends 0 and {self._modes - 1}; got {wires[far][0].tolist()}. "
                "Use append for a gate on distant fermionic modes, and append_pauli_sum for one on distant qubits"
            )
        checked, defects = stack._arrays
        self._add(steps.matchgates(checked, defects, wires, self._modes))

    def append_controlled_phase(self, phi: float, j: int, k: int, label: str | None = None) -> None:
        """Append exp(i phi n_j n_k) on any two modes. It doubles the branches; ``label`` names it in ``cost``."""
        angle, pair = checks.real_number(phi, "phi"), checks.mode_list((j, k), self._modes, 2, "a controlled phase")
        name = _label(label, f"controlled phase on {pair[0]}, {pair[1]}")
        phase, new = steps.controlled_phase(angle, pair, self._modes, name)
        self._add(new, phase)

    def append_pauli_rotation(self, theta: float, pauli: str, label: str | None = None) -> None:
        """Append exp(-i theta P / 2) for a string P such as "X3 Z4". It doubles the branches, unless it is Gaussian.

        >>> run = gg.Simulation(gg.State.vacuum(gg.Fermions(3)))
        >>> run.append_pauli_rotation(0.3, "X0 Z1 Y2")
        >>> run.append_pauli_rotation(0.3, "X1")
        >>> run.cost.gates
        (('rotation about X1', 2),)
        """
        angle, string = checks.real_number(theta, "theta"), pauli_strings.parse(pauli, self._modes)
        phase, new = steps.rotation(angle, string, _label(label, f"rotation about {pauli}"))
        self._add(new, phase)

    def append_pauli_sum(self, terms: Mapping[str, complex], label: str | None = None) -> None:
        """Append a weighted sum of Pauli strings, such as ``{"": 0.6, "X0 Y3": 0.8j}``, with a branch for each."""
        weights, letters = pauli_strings.parse_sum(terms, self._modes)
        name = _label(label, f"sum of {len(weights)} Pauli strings")
        self._add([steps.strings(weights, letters, name, pauli_strings.is_unitary(weights, letters))])

    def append_sum(self, weights: ArrayLike, elements: Iterable[GaussianUnitary], modes: Iterable[int] | int) -> None:
        """Append the sum of ``weights[t] * elements[t]`` on the given modes, with a branch of O(N^3) for each term.

        The sum need not be unitary. Amplitudes are then not normalised, while expectation values and samples are.

        >>> run = gg.Simulation(gg.State(gg.gates.pair(np.pi / 6)))
        >>> run.append_sum([0.5, -0.5], [gg.gates.phase(0), gg.gates.phase(np.pi)], 0)  # projects on n_0 = 1
        >>> round(run.amplitude("11").real, 12), round(run.expectation({"Z1": 1}), 12)
        (0.5, -1.0)
        """
        terms = list(elements)
        factors = checks.complex_array(weights, "the weights (one for each element)", (len(terms),))
        kept = np.flatnonzero(steps.significant(factors)).tolist()
        targets = checked_modes(self._structure, terms[0], modes)
        for term in terms[1:]:
            checked_modes(self._structure, term, targets)
        name = f"sum of {len(terms)} elements on {', '.join(map(str, targets))}"
        self._add([steps.Elements(factors[kept], tuple(terms[k]._element for k in kept), targets, name)])

    def append_global_phase(self, phi: float) -> None:
        """Multiply the state by exp(i phi)."""
        self._add([], checks.real_number(phi, "phi"))

    def read_out(
        self,
        frames: ArrayLike | None = None,
        order: ArrayLike | None = None,
        paulis: Callable[[Any], Mapping[str, complex]] | None = None,
    ) -> None:
        """Say how the answers' qubits come from the modes, after all gates. A later call replaces this one.

        Mode k ends on the qubit ``order[k]``. If the order is longer than the modes, its other qubits are idle and
        in |0>. Last of all, the 2x2 unitary ``frames[q]`` acts on qubit q; that makes no branches in an amplitude.
        ``paulis`` turns another package's operators into the mappings that ``expectation`` takes.

        >>> run = gg.Simulation(gg.State.basis(gg.Fermions(1), [1]))
        >>> run.read_out([[[0.6, -0.8], [0.8, 0.6]], np.eye(2)], order=[1, 0])
        >>> run.amplitude(["01", "11"]).real.round(12).tolist()
        [0.6, 0.8]
        """
        if paulis is not None and not callable(paulis):
            raise TypeError(f"expected paulis to be a function, or None; got {type(paulis).__name__}")
        self._readout, self._paulis = Readout.checked(self._modes, frames, order), paulis

    # Sizes

    @property
    def _modes(self) -> int:
        return self._structure.modes

    @property
    def qubits(self) -> int:
        """The length of a bit string: the modes, and any idle qubits of ``read_out``."""
        return self._readout.qubits

    @property
    def max_branches(self) -> int:
        """The most branches that an exact answer may sum. It can be changed."""
        return self._max_branches

    @max_branches.setter
    def max_branches(self, limit: int) -> None:
        self._max_branches = checks.whole_number(limit, "max_branches", 1)

    @property
    def branches(self) -> int:
        """The number of Gaussian terms in one amplitude."""
        return cost.count_of(self._program, cost.branching(self._program).values())

    @property
    def cost(self) -> Cost:
        """The branches of each kind, and the gates that cause them. Finding it multiplies no gates."""
        quick = 2 ** sum(group.quartet for group in groups_of(self._program).values())
        return Cost(quick, self.branches // quick, tuple(cost.branching(self._program).values()))

    def _expansion(self, shaken: bool = False, after_input: bool = False) -> Expansion:
        if (kind := (shaken, after_input)) not in self._expanded:
            self._expanded[kind] = (products.after_input if after_input else expand)(self._program, shaken)
        return self._expanded[kind]

    def _shares(self, strings: Indices, faint: float) -> Iterable[tuple[Indices, Expander]]:
        """Places among the strings, with the expansion that gives their amplitudes. Those left out are zero."""
        vectors = self._program.vectors
        if vectors is None or not products.is_faint(self._program, faint):
            return [(np.arange(len(strings)), self._expansion)]
        gates = functools.partial(self._expansion, after_input=True)
        return products.factored(gates, vectors, amplitudes.bras_of(self._readout.frames, strings))

    def _require_room(self) -> None:
        remedy = (
            "Use estimate(bits, samples), which has no such limit and suits many weak gates (on the command line, "
            "--samples), or raise max_branches"
        )
        gates = list(cost.branching(self._program).values())
        cost.require_branches(self.branches, self.max_branches, "this circuit", gates, remedy)

    # Answers

    def _logs(self, strings: Indices, executor: Executor | None, check: bool) -> tuple[Complex, Bits]:
        """The log of each amplitude, and if they are checked, which have no digit left."""
        work.check_executor(executor)
        self._require_room()
        logs, lost, frames = np.full(len(strings), LOG_ZERO), np.zeros(len(strings), bool), self._readout.frames
        for own, expander in self._shares(strings, products.FAINT):
            sums = amplitudes.sums(expander(False), frames, strings[own], executor)
            logs[own] = sums.logs
            if check:
                lost[own] = amplitudes.lost(expander, frames, strings[own], sums, executor)
        return logs, lost

    def amplitude(self, bits: ArrayLike, *, executor: Executor | None = None) -> Any:
        """<bits|state> with its phase: a complex number, or an array for a stack of strings.

        A string is a sequence of 0 and 1, or text such as "0110", with qubit 0 first. The result is right to 1e-12
        of the sum of the branches' moduli, so a small amplitude keeps its digits unless branches cancel.
        """
        strings, idle, shape = self._readout.strings(bits)
        logs, _ = self._logs(strings, executor, check=False)
        return _shaped(_numbers(logs + idle), shape)

    def log_amplitude(self, bits: ArrayLike, *, executor: Executor | None = None) -> Any:
        """The complex log of ``amplitude``, which cannot underflow. It is -inf where every branch is exactly zero.

        It raises ``PrecisionError`` where cancellation leaves no digit. To tell, it sums a small amplitude twice.
        """
        strings, idle, shape = self._readout.strings(bits)
        found, lost = self._logs(strings, executor, check=True)
        lost &= idle.real > -np.inf
        if lost.any():
            where = f" of string {lost.argmax()}" if shape else ""
            raise PrecisionError(
                f"no digit is left of the amplitude{where}: it is below {RESOLUTION:g} of the terms that cancel in "
                "it, and may be exactly zero. Use amplitude, which returns it to that absolute accuracy"
            )
        logs = [principal(log) if log.real > -math.inf else LOG_ZERO for log in (found + idle).tolist()]
        return _shaped(np.array(logs, complex), shape)

    def estimate(
        self, bits: ArrayLike, samples: int, seed: Seed = None, *, rng: Seed = None, executor: Executor | None = None
    ) -> Estimate:
        """An amplitude from ``samples`` random branches, whatever their number. It suits many weak gates.

        Up to as many of the heaviest branches are summed exactly, and the others drawn by their weight. The error
        falls at least as 1 / sqrt(samples), and grows with the product of the gates' sums of |weights|.

        >>> run = gg.Simulation(gg.State.basis(gg.Fermions(2), [1, 1]))
        >>> for _ in range(100):
        ...     run.append_controlled_phase(0.01, 0, 1)
        >>> value, error = run.estimate("11", 10_000, seed=1)
        >>> bool(abs(value - np.exp(1j)) < 5 * error < 0.001)
        True
        """
        strings, idle, shape = self._readout.strings(bits)
        count, generator = checks.whole_number(samples, "samples", 2), checks.generator(seed, rng)
        work.check_executor(executor)
        logs, errors, frames = np.full(len(strings), LOG_ZERO), np.full(len(strings), -np.inf), self._readout.frames
        for own, expander in self._shares(strings, products.FAINT_FOR_ESTIMATES):
            logs[own], errors[own] = estimates.estimate(expander, frames, strings[own], count, generator, executor)
        return Estimate(_shaped(_numbers(logs + idle), shape), _shaped(_numbers(errors + idle.real).real, shape))

    def expectation(self, observable: Any, *, executor: Executor | None = None) -> Any:
        """The mean of a sum of Pauli strings in the normalised state. It is a float if all weights are real.

        The sum is a mapping such as ``{"Z0 Z5": 0.5, "X3": 1}``, a single string, or the backend's own Pauli
        operator. Only the gates in a string's light cone branch, but each does so twice, for the bra and the ket.
        """
        if isinstance(observable, str):
            observable = {observable: 1.0}
        elif self._paulis is not None and not isinstance(observable, Mapping):
            observable = self._paulis(observable)
        work.check_executor(executor)
        readout = self._readout
        weights, letters = pauli_strings.parse_sum(observable, self.qubits)
        means = expectations.of_strings(
            self._program, self._expansion, letters[:, readout.line], readout.frames, self.max_branches, executor
        )
        value = complex(weights @ (means * readout.idle_means(letters)))
        return value if weights.imag.any() else value.real

    def sample(self, shots: int, seed: Seed = None, *, rng: Seed = None, executor: Executor | None = None) -> Indices:
        """Exact and independent measurements of all qubits: one row for each shot, with qubit 0 first.

        >>> gg.Simulation(gg.State(gg.gates.pair(np.pi / 2))).sample(2, seed=0).tolist()
        [[1, 1], [1, 1]]
        """
        count, generator = checks.whole_number(shots, "shots", 0), checks.generator(seed, rng)
        work.check_executor(executor)
        self._require_room()
        if not count:
            return np.zeros((0, self.qubits), np.intp)
        bits = sampling.sample(self._program, self._expansion, self._readout.frames, count, generator, executor)
        return self._readout.shots(bits, generator)

    def __getstate__(self) -> dict[str, Any]:
        return self._program._asdict() | {
            "kets": [law.as_plain(ket) for ket in self._program.kets],
            "steps": [steps.as_plain(step) for step in self._program.steps],
            "readout": tuple(self._readout),
            "paulis": self._paulis,
            "max_branches": self.max_branches,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        kets = tuple(law.from_plain(*ket) for ket in state["kets"])
        gates = [steps.from_plain(*step) for step in state["steps"]]
        self._program = steps.Program(state["logs"], kets, gates, state["normalised"], state["vectors"], state["angle"])
        self._structure, self._expanded = Fermions(kets[0].structure.modes), {}
        self._readout, self._paulis = Readout(*state["readout"]), state["paulis"]
        self.max_branches = state["max_branches"]

    def __repr__(self) -> str:
        return f"<Simulation of {self.qubits} qubit(s), with {cost.in_words(self.branches)} branch(es)>"


def _label(label: str | None, default: str) -> str:
    if label is not None and not isinstance(label, str):
        raise TypeError(f"expected the label to be a string; got {type(label).__name__}")
    return default if label is None else label


def _numbers(logs: Array) -> Complex:
    return np.array([plain_number(log, "an amplitude", "use log_amplitude") for log in logs.tolist()], complex)


def _shaped(values: Any, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else values.item()
