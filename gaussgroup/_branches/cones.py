"""Light cones: which gates an observable can feel.

An operator is described by three integers, whose bits mark the qubits on which its Pauli strings may have X, Y and Z.
Two operators commute if on every qubit one of them has no letter, or both have the same one alone.
"""

from __future__ import annotations

import numpy as np

from gaussgroup._branches import cost, paulis
from gaussgroup._branches.steps import NEGLIGIBLE, Elements, Gate, Program, Step
from gaussgroup._support.types import Indices

Letters = tuple[int, int, int]


def marked(qubits: Indices) -> int:
    """The integer whose bits mark these qubits."""
    return sum(1 << qubit for qubit in qubits.tolist())


def letters_of_strings(strings: Indices) -> Letters:
    x, y, z = (marked(np.flatnonzero((strings == letter).any(axis=0))) for letter in (paulis.X, paulis.Y, paulis.Z))
    return x, y, z


def letters_of(step: Step) -> Letters:
    if not isinstance(step, Elements) and step.letters is not None:
        return letters_of_strings(step.letters)
    assert isinstance(step, Gate | Elements)
    own, odd = sum(1 << mode for mode in step.modes), isinstance(step, Elements) or step.element.odd
    reach = (2 << max(step.modes)) - (1 if odd else 1 << min(step.modes))  # with the Z strings
    if isinstance(step, Elements) or odd or len(step.modes) > 2:
        return own, own, reach
    if len(step.modes) == 1:
        return 0, 0, own
    M = step.element.M.tolist()
    # A gate that turns each mode by itself is made of rotations about Z.
    if M[0][0] * M[2][2] > M[0][2] * M[2][0] and max(abs(M[a][b]) for a in (0, 2) for b in (1, 3)) <= NEGLIGIBLE:
        return 0, 0, own
    # A gate that leaves q or p of one of its modes alone commutes with X or Y there, and has no other letter.
    fixed = [M[a][a] > 0 and all(abs(M[a][b]) <= NEGLIGIBLE for b in range(4) if b != a) for a in range(4)]
    x, y, z = own, own, reach
    for k, mode in enumerate(step.modes):
        only_x, only_y = (fixed[k], fixed[k + 2]) if mode == min(step.modes) else (fixed[k + 2], fixed[k])
        if only_x or only_y:
            x, y, z = x & ~(only_y << mode), y & ~(only_x << mode), z & ~(1 << mode)
    return x, y, z


class Cones:
    """The light cones of one program."""

    def __init__(self, program: Program) -> None:
        sums = cost.branching(program)
        steps = list(enumerate(program.steps))[min(sums, default=len(program.steps)) :]
        self._backwards = [
            (*letters_of(step), step.unitary, place if place in sums else None) for place, step in reversed(steps)
        ]

    def sums_inside(self, letters: Letters) -> tuple[int, ...]:
        """The places of the gates with several terms that do not cancel in U^dag O U."""
        (x, y, z), inside = letters, []
        for gate_x, gate_y, gate_z, unitary, place in self._backwards:
            if x & (gate_y | gate_z) or y & (gate_x | gate_z) or z & (gate_x | gate_y) or not unitary:
                x, y, z = x | gate_x, y | gate_y, z | gate_z
                if place is not None:
                    inside.append(place)
        return tuple(inside[::-1])
