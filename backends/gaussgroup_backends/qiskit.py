"""Qiskit circuits and OpenQASM files, to and from fermionic elements, global phase included."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, BinaryIO

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate

import gaussgroup as gg
from gaussgroup._support import checks
from gaussgroup._support.types import Seed
from gaussgroup_backends._qubits.program import Place, Program, checked_order
from gaussgroup_backends._reading import files
from gaussgroup_backends._recognition import elements, qiskit_steps
from gaussgroup_backends._running import qiskit_primitives
from gaussgroup_backends._writing import compression, synthesis
from gaussgroup_backends._writing import qasm as writing


class QiskitBackend(gg.Backend):
    """Fermionic elements as Qiskit circuits. Qubit j is mode j, with a_j = Z_0 ... Z_{j-1} |0><1|.

    Two options are common to the methods. With ``basis="x"`` the occupations 0 and 1 are |+> and |->, and
    with ``"y"`` they are |+i> and |-i>. With ``order``, the qubit ``order[k]`` is mode k.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2, global_phase=0.25)
    >>> _ = circuit.rxx(0.6, 0, 1)
    >>> U = gg.backend("qiskit").recognize(circuit)
    >>> bool(np.isclose(U.amplitude(), np.exp(0.25j) * np.cos(0.3)))
    True
    """

    def recognize(
        self, native: QuantumCircuit, basis: str = "z", atol: float = 1e-8, *, order: Iterable[int] | None = None
    ) -> gg.GaussianUnitary:
        """Return the element with the circuit's operator, or raise ``NotGaussianError``.

        A transpiled circuit's ``layout`` is undone, so the result is that of the source circuit. Barriers and
        delays are ignored, and first resets and final measurements are dropped with a warning. Each two-qubit
        block may be ``atol`` away from a Gaussian one. Recognising takes a time linear in the number of gates.
        """
        program = _program(native)
        U = elements.recognize(program, checked_order(order, len(program.first)), basis, atol)
        if resets := len(program.resets):
            warnings.warn(f"dropped {resets} first reset{'s' * (resets > 1)}", stacklevel=2)
        if count := native.count_ops().get("measure"):
            warnings.warn(f"dropped {count} final measurement{'s' * (count > 1)}", stacklevel=2)
        return U

    def find_order(self, circuit: QuantumCircuit) -> list[int]:
        """Return an ``order`` for ``recognize``: the qubits along the line that the gates form, in any basis.

        Raises ``NotGaussianError`` if the gates form no line.

        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.rxx(0.3, [0, 1], [2, 2])
        >>> gg.backend("qiskit").find_order(circuit)
        [0, 2, 1]
        """
        return elements.find_order(_program(circuit))

    def recognize_routed(
        self, circuit: QuantumCircuit, basis: str = "z", atol: float = 1e-8, *, order: Iterable[int] | None = None
    ) -> tuple[gg.GaussianUnitary, tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
        """Recognise a circuit from a device, whose line is not known and whose swaps leave the qubits permuted.

        Returns ``(U, first, last, resets)``. Mode k of the element U starts on the qubit ``first[k]`` and ends on
        ``last[k]``. Idle qubits are left out. The qubits ``resets`` begin with a reset, so U holds only for inputs in
        which they are |0>. ``order`` fixes ``first``; a qubit that it lacks must start and end in |0>.

        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(6)
        >>> _ = circuit.rxx(0.3, 5, 1), circuit.swap(1, 2), circuit.rxx(0.5, 2, 3)
        >>> U, first, last, resets = gg.backend("qiskit").recognize_routed(circuit)
        >>> first, last
        ((3, 1, 5, 2), (3, 2, 5, 1))
        """
        program = _program(circuit)
        line = None if order is None else checked_order(order, len(program.first), partial=True)
        U, first, last = elements.recognize_routed(program, line, basis, atol)
        return U, first, last, tuple(program.reset_modes())

    def estimator(
        self, atol: float = 1e-8, max_branches: int = 2**26, *, executor: Executor | None = None
    ) -> qiskit_primitives.Estimator:
        """Return a ``BaseEstimatorV2`` that takes the place of ``StatevectorEstimator``, and runs ``simulate``.

        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.x(0)
        >>> gg.backend("qiskit").estimator().run([(circuit, ["IZ", "ZI"])]).result()[0].data.evs.round(12).tolist()
        [-1.0, 1.0]
        """
        limit = checks.whole_number(max_branches, "max_branches", 1)
        return qiskit_primitives.Estimator(functools.partial(self.simulate, atol=atol, max_branches=limit), executor)

    def sampler(
        self,
        seed: Seed = None,
        atol: float = 1e-8,
        max_branches: int = 2**26,
        *,
        rng: Seed = None,
        default_shots: int = 1024,
        executor: Executor | None = None,
    ) -> qiskit_primitives.Sampler:
        """Return a ``BaseSamplerV2`` that takes the place of ``StatevectorSampler``, and runs ``simulate``.

        ``rng`` is another name for ``seed``.

        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.x(0)
        >>> circuit.measure_all()
        >>> gg.backend("qiskit").sampler().run([circuit]).result()[0].data.meas.get_counts()
        {'01': 1024}
        """
        limit = checks.whole_number(max_branches, "max_branches", 1)
        checks.generator(seed, rng)
        simulate = functools.partial(self.simulate, atol=atol, max_branches=limit)
        return qiskit_primitives.Sampler(simulate, rng if seed is None else seed, default_shots, executor)

    def simulate(
        self,
        circuit: QuantumCircuit,
        inp: str | Sequence[int] | None = None,
        atol: float = 1e-8,
        max_branches: int = 2**26,
    ) -> gg.Simulation:
        """Return the circuit, applied to the bits ``inp``, as a sum of Gaussian states. It needs no basis or order.

        A gate that is not Gaussian multiplies the number of ``branches``. Bits have qubit 0 first, and default to
        zeros. A ``layout`` is undone, so the qubits are those of the source circuit. Final measurements are left out.

        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.rxx(0.9, 0, 1), circuit.cp(0.4, 0, 1), circuit.rxx(0.7, 1, 2), circuit.rxx(0.5, 0, 1)
        >>> run = gg.backend("qiskit").simulate(circuit)
        >>> run.branches, complex(np.round(run.amplitude("000"), 6))
        (2, (0.726452-0.039366j))
        """
        from gaussgroup_backends._recognition.sums import simulations

        program = _program(circuit)
        return simulations.simulate(program, inp, atol, max_branches, qiskit_primitives.PauliTerms(len(program.first)))

    def summary(self, circuit: QuantumCircuit) -> dict[str, Any]:
        """Count a circuit's qubits and gates, and tell what it measures. A ``layout`` is undone.

        ``"measured"`` maps each classical bit that is written, in their order, to its qubit.

        >>> qiskit = gg.backend("qiskit")
        >>> qiskit.summary(qiskit.loads("gate g a { U(0,0,1) a; U(1,0,0) a; } qreg q[2]; g q[1];"))
        {'qubits': 2, 'gates': 1, 'expanded_gates': 2, 'measured': {}}
        """
        _, last = qiskit_steps.placement(circuit)
        latest = {bit: qubit for qubit, bit in _measurements(circuit, last)}
        measured = dict(sorted(latest.items()))
        written, expanded = qiskit_steps.gate_counts(circuit, _place(circuit))
        return {"qubits": len(last), "gates": written, "expanded_gates": expanded, "measured": measured}

    def represent(
        self, obj: gg.GaussianUnitary | gg.Circuit, basis: str = "z", *, order: Iterable[int] | None = None
    ) -> QuantumCircuit:
        """Return a circuit of standard gates for a fermionic element or circuit.

        An element takes O(N^2) gates on neighbours. A circuit's gate across d modes takes 2(d - 1) ``cz``.
        """
        source = synthesis.fermionic_circuit(obj)
        gates, phase = synthesis.from_circuit(source, basis, checked_order(order, source.structure.modes))
        circuit = QuantumCircuit(source.structure.modes, global_phase=phase)
        for name, angles, qubits in gates:
            if name != "matchgate":
                getattr(circuit, name)(*angles, *qubits)
                continue
            *turns, xx, yy = angles
            for angle, qubit in zip(turns, qubits, strict=True):
                if angle:
                    circuit.rz(angle, qubit)
            if xx == yy:
                circuit.append(XXPlusYYGate(xx + yy), qubits)
            else:
                circuit.rxx(xx, *qubits)
                circuit.ryy(yy, *qubits)
        return circuit

    def load(self, source: str | os.PathLike[str] | BinaryIO, phases: str = "qiskit") -> QuantumCircuit:
        """Read OpenQASM 2 or 3, in any common encoding, or QPY, from a path or a binary stream.

        A program past the limits on size, or with an error, raises a ``ValueError``. The version is kept in
        ``metadata["qasm_version"]``. The built-in gates have the ``phases`` of "qiskit", or of the "spec".
        """
        return files.load(source, phases)

    def loads(self, program: str, phases: str = "qiskit") -> QuantumCircuit:
        """Read OpenQASM 2 or 3 from a string, as ``load`` does from a file."""
        return files.loads(program, phases)

    def dumps(
        self,
        obj: gg.GaussianUnitary | gg.Circuit,
        version: int = 2,
        basis: str = "z",
        *,
        order: Iterable[int] | None = None,
    ) -> str:
        """Return OpenQASM for a fermionic element or circuit. Unlike Qiskit's exporters, it keeps the phase.

        >>> print(gg.backend("qiskit").dumps(-gg.Pin(modes=1).identity(), version=3))
        OPENQASM 3.0;
        include "stdgates.inc";
        qubit[1] q;
        gphase(3.141592653589793);
        <BLANKLINE>
        """
        version = _checked_version(version)
        source = synthesis.fermionic_circuit(obj)
        line = checked_order(order, source.structure.modes)
        return writing.write(synthesis.from_circuit(source, basis, line), version, [("q", len(line))])

    def compress(
        self,
        circuit: QuantumCircuit,
        version: int = 2,
        basis: str = "z",
        atol: float = 1e-8,
        *,
        order: Iterable[int] | None = None,
    ) -> str:
        """Return OpenQASM for the same operator, phase included, with the same first resets and final measurements.

        It has at most N(N-1)/2 two-qubit gates, and no more than the circuit has runs of gates on a pair.
        The line is found as by ``recognize_routed``, and qubits that end permuted add up to N - 1 swaps.
        The text is read back and compared with the circuit; a mismatch raises ``PrecisionError``.
        """
        version = _checked_version(version)
        program = _program(circuit)
        qubits = len(program.first)
        line = None if order is None else checked_order(order, qubits)
        U, first, last = elements.recognize_routed(program, line, basis, atol)
        result = writing.write(
            compression.shortest(program, U, first, last, basis, atol),
            version,
            _registers(circuit.qregs, circuit.qubits[:qubits], "q"),
            _registers(circuit.cregs, circuit.clbits, "c"),
            _measurements(circuit, program.last),
            program.reset_modes(),
        )
        with warnings.catch_warnings():  # notes on how the text is read are not about the caller's circuit
            warnings.simplefilter("ignore")
            V, _, ends, _ = self.recognize_routed(self.loads(result), basis, atol, order=first)
        if ends != last or not U.isclose(V, atol):
            raise gg.PrecisionError(
                f"expected the compressed circuit to equal its source, phase included, to atol={atol}; it does "
                f"not, and M is off by {np.abs(U.M - V.M).max():.1e}. Try a larger atol"
            )
        return result


def _program(circuit: QuantumCircuit) -> Program:
    return qiskit_steps.program(circuit, _place(circuit))


def _place(circuit: QuantumCircuit) -> Place:
    return lambda position: files.place(circuit, position - 1)


def _measurements(circuit: QuantumCircuit, last: Sequence[int]) -> list[tuple[int, int]]:
    """The source circuit's qubit, and the classical bit, of each measurement."""
    qubit_on = {wire: qubit for qubit, wire in enumerate(last)}
    measured = qiskit_steps.measurements(circuit)
    if any(wire not in qubit_on for wire, _ in measured):
        raise ValueError("expected measurements of the circuit's own qubits; got one of a layout's ancilla")
    return [(qubit_on[wire], bit) for wire, bit in measured]


def _checked_version(version: int) -> int:
    if version not in (2, 3):
        raise ValueError(f"expected the OpenQASM version 2 or 3; got {version!r}")
    return int(version)


def _registers(registers: Sequence[Any], bits: Sequence[Any], default: str) -> writing.Registers:
    """The circuit's own registers if they list its bits in order, or else a single one."""
    if [bit for register in registers for bit in register] == list(bits):
        return [(register.name, register.size) for register in registers if register.size]
    return [(default, len(bits))]
