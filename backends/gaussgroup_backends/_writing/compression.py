"""Choose a short circuit for a recognised program, with no more two-qubit gates than the program has."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

import gaussgroup as gg
from gaussgroup_backends._qubits import paulis
from gaussgroup_backends._qubits.program import IDENTITY, ROUNDING, Matrix, Program
from gaussgroup_backends._recognition import routing
from gaussgroup_backends._recognition.blocks import blocks
from gaussgroup_backends._writing.synthesis import Gate, QubitCircuit, euler_angles, from_circuit, from_pieces

# Conjugation by this on both qubits takes XX to YY, YY to ZZ and ZZ to XX.
_CYCLE = np.kron(*[np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)] * 2)
_CZ = np.diag([1, 1, 1, -1 + 0j])


def shortest(
    program: Program, U: gg.GaussianUnitary, first: Sequence[int], last: Sequence[int], basis: str, atol: float
) -> QubitCircuit:
    """The synthesis of U if that is shorter; else the program's Gaussian factors; else its own blocks.

    Mode k of U starts on the qubit ``first[k]``, and ends on ``last[k]``.
    The last case is that of a few ladders, whose factors would need their Jordan-Wigner strings back.
    """
    synthesised = _with_swaps(from_circuit(gg.Circuit.from_unitary(U), basis, first), first, last)
    budget = _two_qubit_blocks(program, synthesised.two_qubit_gates() + 1)
    if synthesised.two_qubit_gates() < budget:
        return synthesised
    pieces, recognizer = routing.factors(program.along(first), basis, atol, list)
    factors = _with_swaps(from_pieces(pieces, cmath.phase(recognizer.phase), basis, first), first, last)
    best = min(factors, synthesised, key=QubitCircuit.two_qubit_gates)
    if best.two_qubit_gates() <= budget or program.layout or any(len(step[1]) > 2 for step in program.steps()):
        return best
    return _own_blocks(program)


def _with_swaps(circuit: QubitCircuit, first: Sequence[int], last: Sequence[int]) -> QubitCircuit:
    """The circuit, then swaps that take each mode to the qubit on which it ends."""
    goals = dict(zip(first, last, strict=True))
    swaps = []
    for qubit in first:
        while (goal := goals.get(qubit, qubit)) != qubit:
            swaps.append(Gate("xyz", (math.pi / 2,) * 3, (qubit, goal)))  # e^{-i pi/4} swap
            goals[qubit], goals[goal] = goals.get(goal, qubit), goal
    return QubitCircuit(circuit.gates + swaps, math.remainder(circuit.phase + len(swaps) * math.pi / 4, math.tau))


def _two_qubit_blocks(program: Program, enough: int) -> int:
    count = 0
    for block in blocks(program.steps(), len(program.names)):
        count += len(block.wires) > 1
        if count == enough:
            break
    return count


def _own_blocks(program: Program) -> QubitCircuit:
    """Each two-qubit block as one gate between one-qubit gates."""
    gates: list[Gate] = []
    phases: list[float] = []
    loose = [IDENTITY] * len(program.names)

    def write(matrix: Matrix, wire: int) -> None:  # u3(t, f, l) = e^{i(f + l)/2} rz(f + pi/2) rx(t) rz(l - pi/2)
        half = cmath.phase(np.linalg.det(matrix)) / 2
        u, t, v = euler_angles(*(matrix[0] * cmath.exp(-1j * half)).tolist())
        gates.append(Gate("u3", (t, u - math.pi / 2, v + math.pi / 2), (wire,)))
        phases.append(half - (u + v) / 2)

    for block in blocks(program.steps(), len(loose)):
        assert not isinstance(block.action, dict)
        if not block.wires:
            phases.append(cmath.phase(block.action[0, 0]))
        elif len(block.wires) == 1:
            loose[block.wires[0]] = block.action @ loose[block.wires[0]]
        else:
            a, b = block.wires
            V = block.action @ np.kron(loose[a], loose[b])
            name, angles, core, K = _core(V)
            for matrix, wire in zip(paulis.split_product(K), block.wires, strict=True):
                write(matrix, wire)
            gates.append(Gate(name, angles, block.wires))
            loose[a], loose[b] = paulis.split_product(V @ (core @ K).conj().T)
    for wire, matrix in enumerate(loose):
        if matrix is not IDENTITY:
            write(matrix, wire)
    return QubitCircuit(gates, math.remainder(math.fsum(phases), math.tau))


def _core(V: Matrix) -> tuple[str, tuple[float, ...], Matrix, Matrix]:
    """The name, angles and matrix of the cheapest gate with V = (one-qubit gates) gate K, and that K."""
    t, K = paulis.cartan(V)
    is_cz = np.abs(np.sort(np.abs(t)) - [0, 0, np.pi / 4]).max() < ROUNDING
    shift = 2 - int(np.abs(t).argmax() if is_cz else np.abs(t).argmin())
    t, K = np.roll(t, shift), np.linalg.matrix_power(_CYCLE, shift) @ K
    if is_cz:
        return "cz", (), _CZ, K
    core = paulis.coupling(t)
    xx, yy, zz = (2 * t).tolist()
    return ("matchgate", (0.0, 0.0, xx, yy), core, K) if abs(zz) < ROUNDING else ("xyz", (xx, yy, zz), core, K)
