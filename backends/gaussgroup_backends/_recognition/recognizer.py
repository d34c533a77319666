"""Rewrite a qubit circuit as a product of Gaussian gates.

In a compiled circuit no gate is Gaussian by itself. So the part read so far is kept in the exact form

    phase * (permutation of the wires) * (a one-qubit frame on each mode) * R * G.

G is Gaussian and has been handed on. R holds the blocks that are not, and wait for later ones to undo them, as the
first half of a ladder of cx waits for its mirror image. A frame is the one-qubit gate that is left over on a mode.
The circuit is recognised if, at its end, R is empty, the permutation is the expected one, and each frame is back in
the basis.
"""

from __future__ import annotations

import cmath
import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import NoReturn, TypeAlias

import numpy as np

import gaussgroup as gg
from gaussgroup_backends._qubits import paulis
from gaussgroup_backends._qubits.program import (
    BASES,
    IDENTITY,
    PAULIS,
    ROUNDING,
    SWAP,
    Matrix,
    PauliSum,
    Program,
    Step,
    X,
    Z,
)
from gaussgroup_backends._recognition.blame import Blame, earliest
from gaussgroup_backends._recognition.blocks import Block, Sources, blocks, exchanged
from gaussgroup_backends._recognition.kernels import split_matchgate, times_locals
from gaussgroup_backends._recognition.ladders import MAX_GROWTH, Ladder, Rung, TangledError

# A factor of G and its modes. A matrix is an exact matchgate.
Piece: TypeAlias = tuple["Matrix | gg.GaussianUnitary", tuple[int, ...]]


class Recognizer:
    """One pass over a program. ``phase`` and ``defect`` are complete once ``pieces`` is exhausted.

    With ``free_ends`` the modes may end on any wires, which ``ends`` then gives. With ``routed``, a cz between
    neighbours is from the start taken for a fermionic swap whose swap a compiler has removed.
    """

    def __init__(
        self, program: Program, basis: str, atol: float, *, free_ends: bool = False, routed: bool = False
    ) -> None:
        self.phase = 1 + 0j
        self.defect = 0.0
        self._program = program
        self._basis = basis
        self._atol = atol
        self._free_ends = free_ends
        self._routed = routed or program.layout
        self._blame = Blame(program, basis, atol)
        self._modes = len(program.first)
        ancillas = sorted(set(range(len(program.names))) - set(program.first))
        self._home = [*program.first, *ancillas]
        self._mode_on = {wire: mode for mode, wire in enumerate(self._home)}
        self._frames = [BASES[basis]] * self._modes + [IDENTITY] * len(ancillas)
        self._ladder = Ladder(len(self._home), atol)
        self._found: list[Piece] = []
        # For error messages: where each mode was moved off its wire, and where its frame left the basis.
        self._moved: dict[int, Sources] = {}
        self._strayed: dict[int, Sources] = {}
        self._in_basis = BASES[basis][:, 0].conj()

    def pieces(self, steps: Iterable[Step]) -> Iterator[Piece]:
        """Yield the Gaussian factors in the order in which they act, or raise ``NotGaussianError``."""
        for block in blocks(steps, len(self._home)):
            self._take(block)
            yield from self._found
            self._found.clear()
        yield from self._finish()

    def ends(self) -> list[int]:
        """The wire that each mode is on, the ancillas last."""
        return sorted(self._mode_on, key=self._mode_on.__getitem__)

    def _take(self, block: Block) -> None:
        try:
            if isinstance(block.action, dict):
                self._evolve(block.action, block)
            elif len(block.wires) == 2:
                self._pair(block.action, block)
            else:
                self._other(block.action, block)
        except TangledError:
            self._refuse(block.sources)

    def _pair(self, matrix: Matrix, block: Block) -> None:
        """Take a block on two wires: as a matchgate, as Gaussian behind R, as undoing a part of R, or else into R."""
        a, b = (self._mode_on[wire] for wire in block.wires)
        V = times_locals(matrix, self._frames[a], self._frames[b])
        if a > b:
            a, b, V = b, a, exchanged(V)
        if rung := self._ladder.pop(a, b):
            V = V @ rung.matrix
            block.sources |= rung.sources

        # A swap only changes the wires. Once they have been changed, cz may be what is left of a fermionic swap.
        routed = self._routed or a in self._moved or b in self._moved
        if a + 1 == b < self._modes and a not in self._ladder.top and b not in self._ladder.top:
            for swapped in (False, True) if routed else (False,):
                first, second, G, defect = split_matchgate(SWAP @ V if swapped else V)
                if defect <= self._atol:
                    self._found.append((G, (a, b)))
                    self.defect += defect
                    self._advance(block, {a: first, b: second}, swapped)
                    return

        self._blame.require_unitary(V, block.sources)
        options = {False: paulis.entangler(V, a, b), True: paulis.entangler(SWAP @ V, a, b)}
        holds_swap = options[True].strength < options[False].strength - 1e-6
        for swapped in (holds_swap, not holds_swap) if routed or holds_swap else (False,):
            terms, frames, _ = options[swapped]
            if self._absorb(terms):
                self._advance(block, frames, swapped)
                return
        terms, frames, _ = options[holds_swap]
        if (left := self._cancel(terms, a, b)) is not None:
            self._advance(block, {mode: frames[mode] @ left[mode] for mode in (a, b)}, holds_swap)
        elif self._pay(terms, a, b, block):
            self._advance(block, frames, holds_swap)
        else:
            if all(map(self._blame.innocent, block.sources.values())):  # then the fault is in the frames
                block.sources |= self._strayed.get(a, {}) | self._strayed.get(b, {})
            self._ladder.push(SWAP @ V if holds_swap else V, a, b, block.sources)
            self._advance(block, {a: IDENTITY, b: IDENTITY}, holds_swap)

    def _pay(self, terms: PauliSum, a: int, b: int, block: Block) -> bool:
        """Take exp(-iH), which is not Gaussian, at the price of branches. Only a sum of Gaussians can."""
        return False

    def _cancel(self, terms: PauliSum, a: int, b: int) -> dict[int, Matrix] | None:
        """Let exp(-iH) undo a buried block, if it commutes with those above. Returns the gates left over."""
        rung = self._ladder.find(a, b)
        if rung is None:
            return None
        terms = self._ladder.pull_back(terms, after=rung)
        inside = {string: weight for string, weight in terms.items() if all(m in (a, b) for m, _ in string)}
        defect = sum(abs(weight) for string, weight in terms.items() if string not in inside)
        if defect > self._atol:
            return None
        rest, gates, _ = paulis.entangler(paulis.exponential(paulis.to_matrix(inside, (a, b))) @ rung.matrix, a, b)
        if not self._absorb(rest, before=rung):
            return None
        self.defect += defect
        return self._ladder.dissolve(rung, gates)

    def _evolve(self, terms: PauliSum, block: Block) -> None:
        """Apply exp(-iH) for a sum of Pauli strings on three wires or more."""
        terms = {
            tuple(sorted((self._mode_on[wire], letter) for wire, letter in string)): weight
            for string, weight in terms.items()
        }
        self.phase *= cmath.exp(-1j * terms.pop((), 0.0))
        most = MAX_GROWTH * len(terms)
        across = {mode for string in terms for mode, letter in string if letter != Z}
        for mode in sorted(self._mode_on[wire] for wire in block.wires):
            frame = self._frames[mode]
            if mode in across or abs(frame[1, 0]) > ROUNDING:
                terms = paulis.pull_back(terms, paulis.transfer(frame, self._atol), [mode], self._atol)
            if len(terms) > most:
                raise TangledError
        if not self._absorb(terms):
            self._refuse(block.sources, "is not quadratic under Jordan-Wigner")

    def _absorb(self, terms: PauliSum, before: Rung | None = None) -> bool:
        """Move exp(-iH) from the end of R, or from ``before`` a block, into G, if it is Gaussian there."""
        size = sum(map(abs, terms.values()))
        pulled = self._ladder.pull_back(terms, before=before) if size > self._atol else terms
        kept = {
            string: weight
            for string, weight in pulled.items()
            if size > self._atol and paulis.is_quadratic(string) and string[-1][0] < self._modes
        }
        defect = sum(abs(weight) for string, weight in pulled.items() if string not in kept)
        if defect > self._atol:
            return False
        self.defect += defect
        if kept:
            h, modes = paulis.quadratic_form(kept)
            self._found.append((gg.Hamiltonian(gg.Fermions(len(modes)), h).evolve(), tuple(modes)))
        return True

    def _other(self, matrix: Matrix, block: Block) -> None:
        """Apply a global phase, a one-qubit gate, or a matrix on three wires or more."""
        self._blame.require_unitary(matrix, block.sources)
        modes = [self._mode_on[wire] for wire in block.wires]
        if not modes:
            self.phase *= complex(matrix[0, 0])
        elif len(modes) == 1:
            self._advance(block, {modes[0]: matrix @ self._frames[modes[0]]})
        else:
            self._wide(matrix, modes, block)

    def _wide(self, matrix: Matrix, modes: list[int], block: Block) -> None:
        n, low, high = len(modes), min(modes), max(modes)
        if high - low >= n or high >= self._modes or not self._ladder.top.keys().isdisjoint(modes):
            self._refuse(block.sources, "is given as a matrix on qubits that are not neighbours")
        axes = np.argsort(modes)
        frames = functools.reduce(np.kron, self._frames[low : high + 1])
        V = frames.conj().T @ matrix.reshape((2,) * 2 * n).transpose(*axes, *axes + n).reshape(2**n, -1) @ frames
        if int(np.abs(V[:, 0]).argmax()).bit_count() % 2:  # an odd gate leaves an X in the frame
            V = np.roll(V, 2 ** (n - 1), axis=0)
            self._frames[low] = self._frames[low] @ PAULIS[X]
        try:
            self._found.append((gg.backend("dense").recognize(V, atol=self._atol), tuple(sorted(modes))))
        except gg.NotGaussianError:
            self._refuse(block.sources)

    def _watch(self, block: Block, frames: Mapping[int, Matrix]) -> None:
        """Remember, for a refusal to name, the block with which a frame has left the basis."""
        for mode, frame in frames.items():
            zero, one = self._in_basis.dot(frame).tolist()
            if abs(zero * one) <= self._atol:
                self._strayed.pop(mode, None)
            else:
                self._strayed.setdefault(mode, block.sources)

    def _advance(self, block: Block, frames: Mapping[int, Matrix], swapped: bool = False) -> None:
        """Set the new frames, and let the block's two modes change wires if it ends in a swap."""
        self._watch(block, frames)
        for mode, frame in frames.items():
            self._frames[mode] = frame
        if swapped:
            one, other = block.wires
            self._mode_on[one], self._mode_on[other] = self._mode_on[other], self._mode_on[one]
            for wire in block.wires:
                mode = self._mode_on[wire]
                if self._home[mode] == wire:
                    self._moved.pop(mode, None)
                else:
                    self._moved.setdefault(mode, block.sources)

    def _finish(self) -> Iterator[Piece]:
        """Turn the last frames into gates. X_j is the Majorana operator on j, then Z on every lower mode."""
        misplaced = self.ends()[: self._modes] != list(self._program.last)
        if self._ladder.rungs or (misplaced and not self._free_ends):
            self._refuse({})
        diagonals, flipped = [], []
        for mode, frame in enumerate(self._frames):
            if mode < self._modes:
                frame = BASES[self._basis].conj().T @ frame
                if abs(frame[1, 0]) > abs(frame[0, 0]):
                    frame = frame[:, ::-1]
                    flipped.append(mode)
            if abs(frame[1, 0]) > self._atol:
                name = self._program.names[self._home[mode]]
                self._refuse(self._strayed.get(mode, {}), f"takes {name} out of that basis for good")
            self.defect += abs(frame[1, 0])
            self.phase *= complex(frame[0, 0]) / abs(frame[0, 0])
            diagonals.append(complex(frame[1, 1] / frame[0, 0]))
        for mode in flipped:
            yield gg.gates.majorana(), (mode,)
        above = len(flipped) - np.searchsorted(flipped, np.arange(self._modes), side="right")
        for mode in range(self._modes):
            if angle := cmath.phase(-diagonals[mode] if above[mode] % 2 else diagonals[mode]):
                yield gg.gates.phase(angle), (mode,)

    def _refuse(self, sources: Sources, reason: str | None = None) -> NoReturn:
        """Blame the earliest gates that are still unaccounted for, or else ``sources``."""
        suspects = [(rung.sources, list(rung.below)) for rung in self._ladder.rungs.values()]
        if reason is None and not self._free_ends:
            suspects += [(moved, []) for moved in self._moved.values()]
        modes: list[int] = []
        if suspects or not sources:
            sources, modes = min(suspects, key=lambda suspect: earliest(suspect[0]), default=({}, []))
            reason = None
        if modes and modes[1] - modes[0] > 1 and all(map(self._blame.innocent, sources.values())):
            reason = "joins qubits that are not neighbours (is their order right?)"
            moves = [self._moved[mode] for mode in modes if mode in self._moved]
            if moves := [move for move in moves if earliest(move) < earliest(sources)]:
                reason = f"joins qubits that are not neighbours, after {self._blame.describe(moves[0].values())}"
        raise self._blame.refusal(sources, reason)
