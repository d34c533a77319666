"""The recogniser along a plan, which says where normals change and where modes change places. Nothing waits."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaussgroup_backends._qubits import paulis
from gaussgroup_backends._qubits.program import SWAP, Matrix, PauliSum, Program, Step
from gaussgroup_backends._recognition.blocks import Block, exchanged, is_local
from gaussgroup_backends._recognition.kernels import split_frames, times_locals
from gaussgroup_backends._recognition.sums import pairs
from gaussgroup_backends._recognition.sums.arrangement import Arrangement, arrange
from gaussgroup_backends._recognition.sums.branching import NOISE, Branching, frame_along
from gaussgroup_backends._recognition.sums.interactions import Interactions, Reals
from gaussgroup_backends._recognition.sums.kernels import CHANGED, SKIPPED
from gaussgroup_backends._recognition.sums.normals import Normals
from gaussgroup_backends._recognition.sums.terms import ControlledPhase, Expansion, Term, price

_FERMIONIC_SWAP = SWAP * [1, 1, 1, -1]
_Y, _Z = np.eye(3)[1:]
_ROUNDS = 3


class Plan(NamedTuple):
    """``first`` has each strand's first normal. For each side, ``before`` and ``after`` have it on the wire."""

    cost: float
    arrangement: Arrangement
    interactions: Interactions
    first: Reals
    before: Reals
    after: Reals
    events: list[int]


def plan(interactions: Interactions, natural: Sequence[int], starts: Iterable[Normals], budget: float) -> Plan | None:
    """From each start, choose a line and normals in turn, until only phases are left to pay for or nothing improves."""
    best = None
    for normals in starts:
        if normals.count(CHANGED) > 2 * budget:
            continue
        previous = math.inf
        for _ in range(_ROUNDS):
            couplings, broken = normals.couplings()
            arrangement = arrange(natural, couplings, list(normals.string_bonds()), normals.definite(), budget - broken)
            cost = arrangement.cost + broken
            if best is None or cost < best.cost - 1e-3:
                before = np.einsum("kij,kj->ki", interactions.before, normals.before)
                after = np.einsum("kij,kj->ki", interactions.after, normals.after)
                first, events = normals.first.copy(), normals.events.tolist()
                best, budget = Plan(cost, arrangement, interactions, first, before, after, events), min(budget, cost)
            if not broken and not arrangement.distant_hops and cost <= budget:
                return best
            if abs(cost - previous) < 1e-3:
                break
            previous = cost
            normals.refine(arrangement)
    return best


class Planned(Branching):
    """A block that does not fit the plan is expanded as it stands, so this reading never fails on two qubits."""

    def __init__(self, program: Program, frames: Sequence[Matrix], atol: float, budget: float, plan: Plan) -> None:
        super().__init__(program, frames, atol, budget)
        self._plan = plan
        self._pairs = 0
        self._strings = iter(plan.interactions.strings)
        self._recent: list[collections.deque[Block]] = [collections.deque(maxlen=3) for _ in frames]

    def _take(self, block: Block) -> None:
        for wire in block.wires:
            self._recent[wire].append(block)
        super()._take(block)

    def _pair(self, matrix: Matrix, block: Block) -> None:
        plan, pair = self._plan, self._pairs
        self._pairs += 1
        for place in plan.arrangement.swaps.get(pair, ()):
            self._swap(place, block)
        sides = [2 * pair, 2 * pair + 1]
        self._change(sides, block)
        crossing = pair in plan.arrangement.crossings
        swapped = crossing != bool(plan.interactions.swapped[pair])
        skipped = SKIPPED in plan.events[sides[0] : sides[1] + 1]
        a, b = (self._mode_on[wire] for wire in block.wires)
        V = times_locals(np.dot(SWAP, matrix) if swapped else matrix, self._frames[a], self._frames[b])
        if (a > b) != crossing:
            sides.reverse()
        if a > b:
            a, b, V = b, a, exchanged(V)
        frames, normals = None, plan.after[sides] if crossing else None
        if not skipped:
            frames = self._keeping_parity(V, a, b, block) or self._as_rotations(V, a, b, block, normals)
        if frames is None:
            frames = frame_along(plan.after[sides[0]]), frame_along(plan.after[sides[1]])
            self._as_it_stands(np.kron(*frames).conj().T @ V, a, b, block)
        self._advance(block, {a: frames[0], b: frames[1]}, swapped)

    def _watch(self, block: Block, frames: Mapping[int, Matrix]) -> None:
        """There is no basis for a frame to leave."""

    def _evolve(self, terms: PauliSum, block: Block) -> None:
        if len(terms) == 1:
            self._change(next(self._strings), block)
        super()._evolve(terms, block)

    def _change(self, sides: Sequence[int], block: Block) -> None:
        for side, wire in zip(sides, block.wires, strict=True):
            if self._plan.events[side] == CHANGED:
                normal = self._plan.before[side]
                self._turn(self._mode_on[wire], normal, self._turning_gates(wire, normal))

    def _turning_gates(self, wire: int, normal: Reals) -> list[Step]:
        """The recent gates to name for a change of normal: those on one qubit that move X, Y or Z, if that is it."""
        steps = [step for block in self._recent[wire] for step in block.sources.values() if wire in step[1]]
        old = paulis.rotations(self._frames[self._mode_on[wire]])[0][:, 2]
        axis = int(np.abs([old, normal]).argmax()) % 3
        guilty = [
            step
            for step in steps
            if len(step[1]) == 1
            and not isinstance(step[0], dict)
            and math.hypot(*np.delete(paulis.rotations(step[0])[0][axis], axis)) > self._atol
        ]
        return guilty or steps

    def _swap(self, place: int, block: Block) -> None:
        """Exchange a mode with the next, with their frames and wires."""
        low, high = sorted((place, (place + 1) % self._modes))
        wires = self.ends()
        step = SWAP, (wires[low], wires[high]), "a swap of neighbours", self._suspects(block)[0][3]
        self._emit(ControlledPhase(math.pi, (low, high), [step]), (_FERMIONIC_SWAP, (low, high)))
        self._frames[low], self._frames[high] = self._frames[high], self._frames[low]
        self._mode_on[wires[low]], self._mode_on[wires[high]] = high, low

    def _joined(self, a: int, b: int) -> bool:
        return b < self._modes and b - a in (1, self._modes - 1)

    def _keeping_parity(self, V: Matrix, a: int, b: int, block: Block) -> tuple[Matrix, Matrix] | None:
        """Take a controlled phase and a matchgate, if that is what V is, and return the new frames."""
        first, second, rest = split_frames(V)
        angle, G, defect = pairs.phase_and_matchgate(rest, self._atol)
        if not defect <= self._atol or not (self._joined(a, b) or is_local(G, self._atol)):
            return None
        self.defect += defect
        if angle:
            self._emit(ControlledPhase(angle, (a, b), self._suspects(block)))
        if self._joined(a, b) and not is_local(G, NOISE):  # a gate between two rings would hide their parities
            self._found.append((G, (a, b)))
            return first, second
        self.defect += min(abs(G[0, 0]), abs(G[0, 3])) + min(abs(G[1, 1]), abs(G[1, 2]))
        one, other = pairs.factors(G)
        return first @ one, second @ other

    def _as_rotations(
        self, V: Matrix, a: int, b: int, block: Block, normals: Reals | None
    ) -> tuple[Matrix, Matrix] | None:
        """Take up to three Pauli rotations, if that is what V is, and return the new frames, which have ``normals``."""
        terms, gates, _ = paulis.entangler(V, a, b)
        split = pairs.axial_rotations(terms, self._atol)
        if split is None:
            return None
        if normals is not None:
            found = paulis.rotations(np.array([gates[a], gates[b]]))[:, 0, :, 2]
            if np.abs(np.cross(found, normals)).max() > self._atol:
                return None
        self.defect += split[1]
        for t, n, m in split[0]:
            self._emit(*self._rotation(t, {a: n, b: m}, self._suspects(block)))
        return gates[a], gates[b]

    def _as_it_stands(self, V: Matrix, a: int, b: int, block: Block) -> None:
        """Take any gate, in at most sixteen branches."""
        steps = [step for step in block.sources.values() if not self._blame.innocent(step)] or self._suspects(block)
        left, _, right = np.linalg.svd(V)  # the frames have gathered rounding errors
        V = left @ right
        cheapest: list[Term] = [Expansion(paulis.expansion(V, (a, b), NOISE), steps)]
        if self._joined(a, b):
            before, s, t, after = pairs.cosine_sine(V, self._atol)
            rotations = self._rotation(s, {a: _Y}, steps) + self._rotation(t, {a: _Y, b: _Z}, steps)
            terms = [*self._even(before, a, b, steps), *rotations, *self._even(after, a, b, steps)]
            cheapest = min(terms, cheapest, key=lambda way: sum(price(term, self._modes) for term in way))
        self._emit(*cheapest)

    def _even(self, V: Matrix, a: int, b: int, steps: Sequence[Step]) -> list[Term]:
        angle, G, defect = pairs.phase_and_matchgate(V, self._atol)
        self.defect += defect
        return [ControlledPhase(angle, (a, b), steps), (G, (a, b))] if angle else [(G, (a, b))]
