"""Cirq circuits, to and from fermionic elements, global phase included."""

from __future__ import annotations

import cmath
import functools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

import gaussgroup as gg
from gaussgroup._support import checks
from gaussgroup._support.types import Seed
from gaussgroup_backends._qubits.program import (
    MAX_MATRIX_QUBITS,
    MAX_WHOLE_QUBITS,
    Matrix,
    PauliString,
    Program,
    Step,
    check_size,
)
from gaussgroup_backends._recognition import elements
from gaussgroup_backends._running import cirq_simulator
from gaussgroup_backends._writing import synthesis

_FIXED = {"x": cirq.X, "h": cirq.H, "s": cirq.S, "sdg": cirq.S**-1, "cz": cirq.CZ}
_CONTROLLED = (cirq.CCXPowGate, cirq.CCZPowGate, cirq.CSwapGate, cirq.ControlledGate)
_LETTERS = {cirq.X: 1, cirq.Y: 2, cirq.Z: 3}


class CirqBackend(gg.Backend):
    """Fermionic elements as Cirq circuits. The qubits, sorted, are the modes 0, 1, ...

    ``basis`` is as in the ``qiskit`` backend. ``order`` lists the qubits along the line, and may hold idle ones.

    >>> import cirq
    >>> U = 1j * gg.gates.givens(0.3)
    >>> circuit = gg.backend("cirq").represent(U)
    >>> np.allclose(cirq.unitary(circuit), gg.backend("dense").represent(U))
    True
    >>> gg.backend("cirq").recognize(circuit).isclose(U)
    True
    """

    def recognize(
        self,
        native: cirq.AbstractCircuit,
        basis: str = "z",
        atol: float = 1e-8,
        *,
        order: Iterable[cirq.Qid] | None = None,
    ) -> gg.GaussianUnitary:
        """Return the element with the circuit's operator, or raise ``NotGaussianError``.

        First resets and final measurements are dropped with a warning. Each two-qubit block may be ``atol``
        away from a Gaussian one. Recognising takes a time linear in the number of gates.
        """
        measured: set[cirq.Qid] = set()
        program, line = _program(native, order, measured)
        U = elements.recognize(program, program.first, basis, atol, lambda k: repr(line[k]))
        if program.resets:
            warnings.warn(f"dropped the first resets of {_qubits(len(program.resets))}", stacklevel=2)
        if measured:
            warnings.warn(f"dropped the final measurements of {_qubits(len(measured))}", stacklevel=2)
        return U

    def simulator(
        self,
        seed: Seed = None,
        atol: float = 1e-8,
        max_branches: int = 2**26,
        *,
        rng: Seed = None,
        executor: Executor | None = None,
    ) -> cirq_simulator.Simulator:
        """Return what takes the place of ``cirq.Simulator`` for amplitudes, expectation values and samples.

        ``rng`` is another name for ``seed``.

        >>> import cirq
        >>> a, b = cirq.LineQubit.range(2)
        >>> circuit = cirq.Circuit(cirq.X(a), cirq.ISWAP(a, b), cirq.measure(a, b, key="m"))
        >>> gg.backend("cirq").simulator().run(circuit, repetitions=5).histogram(key="m")
        Counter({1: 5})
        """
        limit = checks.whole_number(max_branches, "max_branches", 1)
        simulate = functools.partial(self.simulate, atol=atol, max_branches=limit)
        return cirq_simulator.Simulator(simulate, checks.generator(seed, rng), executor)

    def find_order(self, circuit: cirq.AbstractCircuit) -> list[cirq.Qid]:
        """Return an ``order`` for ``recognize``: the qubits along the line that the gates form, in any basis.

        Raises ``NotGaussianError`` if the gates form no line.

        >>> import cirq
        >>> a, b, c = cirq.LineQubit.range(3)
        >>> gg.backend("cirq").find_order(cirq.Circuit(cirq.ISWAP(a, c), cirq.ISWAP(c, b))) == [a, c, b]
        True
        """
        program, line = _program(circuit, None, set())
        return [line[k] for k in elements.find_order(program)]

    def simulate(
        self,
        circuit: cirq.AbstractCircuit,
        inp: str | Sequence[int] | None = None,
        atol: float = 1e-8,
        max_branches: int = 2**26,
        *,
        qubit_order: Iterable[cirq.Qid] | None = None,
    ) -> gg.Simulation:
        """Return the circuit, applied to the bits ``inp``, as a sum of Gaussian states. It needs no basis or line.

        A gate that is not Gaussian multiplies the number of ``branches``. Bits follow the sorted qubits, or else
        ``qubit_order``, which may hold idle ones. Final measurements are left out.

        >>> import cirq
        >>> a, b, c = cirq.LineQubit.range(3)
        >>> circuit = cirq.Circuit(cirq.ISWAP(a, b) ** 0.5, cirq.CZ(a, c) ** 0.3, cirq.ISWAP(b, c) ** 0.5)
        >>> run = gg.backend("cirq").simulate(circuit, "101")
        >>> run.branches, bool(np.isclose(run.amplitude("110"), circuit.unitary()[0b110, 0b101]))
        (2, True)
        """
        from gaussgroup_backends._recognition.sums import simulations

        program, qubits = _program(circuit, qubit_order, set())
        return simulations.simulate(program, inp, atol, max_branches, cirq_simulator.PauliTerms(qubits))

    def represent(
        self, obj: gg.GaussianUnitary | gg.Circuit, basis: str = "z", *, order: Iterable[cirq.Qid] | None = None
    ) -> cirq.Circuit:
        """Return a circuit for a fermionic element or circuit, on ``order`` or else on line qubits.

        An element takes O(N^2) gates on neighbours. Idle qubits get an identity, so that none is lost.
        """
        source = synthesis.fermionic_circuit(obj)
        modes = source.structure.modes
        line = _checked_line(cirq.LineQubit.range(modes) if order is None else order)
        if len(line) != modes:
            raise ValueError(f"expected order to list {modes} qubits, one for each mode; got {len(line)}")
        gates, phase = synthesis.from_circuit(source, basis, range(modes))
        busy = {mode for gate in gates for mode in gate.qubits}
        return cirq.Circuit(
            cirq.global_phase_operation(cmath.exp(1j * phase)) if phase else [],
            [cirq.I(qubit) for mode, qubit in enumerate(line) if mode not in busy],
            [_operations(gate, [line[mode] for mode in gate.qubits]) for gate in gates],
        )


def _program(
    circuit: cirq.AbstractCircuit, order: Iterable[cirq.Qid] | None, measured: set[cirq.Qid]
) -> tuple[Program, list[cirq.Qid]]:
    """The program, and the qubit of each of its wires. Running through its steps fills ``measured``."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq Circuit; got {type(circuit).__name__}")
    size, _ = _size(circuit, {}, 0)
    if cirq.is_parameterized(circuit):
        unbound = ", ".join(sorted(cirq.parameter_names(circuit))[:5])
        raise ValueError(f"expected a value for every parameter; got unbound parameters: {unbound}")
    line = _checked_line(sorted(circuit.all_qubits()) if order is None else order)
    if missing := circuit.all_qubits().difference(line):
        raise ValueError(f"expected order to list every qubit of the circuit; it lacks {min(missing)}")
    wires = {qubit: wire for wire, qubit in enumerate(line)}
    resets: set[int] = set()

    def steps(whole: bool = False) -> Iterator[Step]:
        measured.clear()
        used: set[cirq.Qid] = set()
        for position, operation in enumerate(circuit.all_operations(), 1):
            if isinstance(operation.gate, cirq.ResetChannel) and used.isdisjoint(operation.qubits):
                resets.add(wires[operation.qubits[0]])
            else:
                used.update(operation.qubits)
                yield from _steps(operation.untagged, wires, measured, position, whole)

    modes, names = range(len(line)), [str(qubit) for qubit in line]
    return Program(steps, size, names, modes, modes, resets=resets, whole_steps=lambda: steps(whole=True)), line


def _qubits(count: int) -> str:
    return f"{count} qubit{'s' * (count != 1)}"


def _operations(gate: synthesis.Gate, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    if gate.name in _FIXED:
        return [_FIXED[gate.name](*qubits)]
    turns = [cirq.rz(angle)(qubit) for angle, qubit in zip(gate.angles, qubits, strict=False) if angle]
    if gate.name == "rz":
        return turns
    xx, yy = (angle / math.pi for angle in gate.angles[2:])
    if xx == yy:
        return [*turns, cirq.ISwapPowGate(exponent=-xx - yy)(*qubits)]
    return [
        *turns,
        cirq.XXPowGate(exponent=xx, global_shift=-0.5)(*qubits),
        cirq.YYPowGate(exponent=yy, global_shift=-0.5)(*qubits),
    ]


def _checked_line(order: Iterable[cirq.Qid]) -> list[cirq.Qid]:
    line = list(order)
    for qubit in line:
        if not isinstance(qubit, cirq.Qid) or qubit.dimension != 2:
            raise ValueError(f"expected cirq qubits, of dimension 2; got {qubit!r}")
    if len(set(line)) != len(line):
        raise ValueError("expected order to list each qubit once; got a repeated one")
    return line


def _size(circuit: cirq.AbstractCircuit, known: dict[int, tuple[int, int]], level: int) -> tuple[int, int]:
    """The number of operations and the depth of nesting, with subcircuits expanded."""
    check_size(0, level)
    if id(circuit) not in known:
        total = depth = 0
        for operation in circuit.all_operations():
            inner = operation.untagged
            size, below = 1, -1
            if isinstance(inner, cirq.CircuitOperation):
                size, below = _size(inner.circuit, known, level + 1)
                size *= 1 if cirq.is_parameterized(inner.repetitions) else abs(int(inner.repetitions))
            total, depth = total + size, max(depth, below + 1)
        check_size(total, depth)
        known[id(circuit)] = total, depth
    return known[id(circuit)]


def _steps(
    operation: Any, wires: Mapping[cirq.Qid, int], measured: set[cirq.Qid], at: int, whole: bool
) -> Iterator[Step]:
    gate, qubits = operation.gate, operation.qubits
    if isinstance(operation, cirq.CircuitOperation) and operation.repeat_until is None:
        for inner in operation.mapped_circuit().all_operations():
            yield from _steps(inner.untagged, wires, measured, at, whole)
        return
    if isinstance(gate, cirq.MeasurementGate):
        measured.update(qubits)
        return
    if isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        return
    name = _name(operation)
    if not wires.keys() >= set(qubits):
        raise ValueError(f"expected gates that need no ancillas; got {_where(operation, at)}")
    if not measured.isdisjoint(qubits):
        raise ValueError(
            f"expected measurements only at the end; got one in mid-circuit, before {_where(operation, at)}"
        )
    if not cirq.has_unitary(operation):
        raise ValueError(f"expected a unitary circuit; got {_where(operation, at)}")

    targets = tuple(wires[qubit] for qubit in qubits)
    if len(qubits) <= (MAX_WHOLE_QUBITS if whole and isinstance(gate, _CONTROLLED) else 2):
        yield _matrix(operation), targets, name, at
    elif isinstance(gate, cirq.PauliStringPhasorGate) and gate.dense_pauli_string.pauli_mask.all():
        # e^{i pi neg} where the string is -1, and e^{i pi pos} elsewhere. Cirq's matrix for a string with
        # identities in it is a different one, so such a string is left to Cirq's decomposition.
        pauli = gate.dense_pauli_string
        string = sorted((wire, _LETTERS[p]) for wire, p in zip(targets, pauli, strict=True))
        positive, negative = float(gate.exponent_pos) * math.pi / 2, float(gate.exponent_neg) * math.pi / 2
        key: PauliString = tuple(string)
        yield np.array([[cmath.exp(1j * (positive + negative))]]), (), name, at
        yield {key: (negative - positive) * pauli.coefficient.real}, tuple(wire for wire, _ in key), name, at
    else:
        parts = _parts(operation)
        if parts is not None:
            for inner in parts:
                yield from _steps(inner.untagged, wires, measured, at, whole)
        elif len(qubits) <= MAX_MATRIX_QUBITS:
            yield _matrix(operation), targets, name, at
        else:
            raise gg.NotGaussianError(
                f"not recognised as Gaussian: {_where(operation, at)} has no decomposition known to keep its "
                f"phase, and a matrix is read on at most {MAX_MATRIX_QUBITS} qubits"
            )


def _parts(operation: Any) -> list[Any] | None:
    """A decomposition with the same phase. In Cirq, that of a gate with a matrix of its own may lose it."""
    gate = operation.gate
    if isinstance(gate, cirq.MatrixGate):
        return None
    parts: list[Any] | None = cirq.decompose_once(operation, None)
    own = operation if gate is None else gate
    exact = isinstance(gate, cirq.ParallelGate | cirq.BaseDensePauliString)
    if parts is None or exact or not (hasattr(own, "_unitary_") or hasattr(own, "_apply_unitary_")):
        return parts
    qubits = operation.qubits
    if len(qubits) > MAX_MATRIX_QUBITS or any(not set(part.qubits) <= set(qubits) for part in parts):
        return None
    phase = np.vdot(cirq.Circuit(parts).unitary(qubit_order=qubits), _matrix(operation)) / 2 ** len(qubits)
    return [*parts, cirq.global_phase_operation(phase / abs(phase))] if abs(abs(phase) - 1) < 1e-14 else None


def _matrix(operation: Any) -> Matrix:
    return np.array(cirq.unitary(operation), dtype=complex, order="C")


def _name(operation: Any) -> str:
    """The gate's class: printing every gate would be slow, and may take several lines."""
    return type(operation if operation.gate is None else operation.gate).__name__.lstrip("_")


def _where(operation: Any, at: int) -> str:
    return f"{_name(operation)} on {', '.join(map(str, operation.qubits[:6]))} (instruction {at})"
