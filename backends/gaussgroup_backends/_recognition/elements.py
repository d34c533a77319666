"""From a program to an element: run the recogniser and multiply what it finds, or say what would work instead."""

from __future__ import annotations

import collections
import functools
import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import attrs
import numpy as np

import gaussgroup as gg
from gaussgroup._support.progress import progress
from gaussgroup_backends._qubits.program import BASES, Program, checked_atol, checked_basis, nowhere
from gaussgroup_backends._recognition import lines, routing
from gaussgroup_backends._recognition.blame import RefusalError
from gaussgroup_backends._recognition.recognizer import Piece, Recognizer

Qubits: TypeAlias = tuple[int, ...]

_BATCH = 1024
_LINE_TOLERANCES = (1e-8, 1e-4)  # for exact angles, and for those written with few digits
_LOOSER = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
_AS_A_SUM = "; to simulate it as a sum of Gaussians, use `gaussgroup run` (in Python, simulate)"


def recognize(
    program: Program, line: Sequence[int], basis: str, atol: float, spell: Callable[[int], str] = str
) -> gg.GaussianUnitary:
    """The element that a program stands for, along a line. ``spell`` writes a mode as the caller would name it."""
    atol = _checked(program, basis, atol)
    recognizer = Recognizer(program.along(line), basis, atol)
    try:
        U = _product(len(line), recognizer.pieces(progress(program.steps(), "gates", program.size)))
    except RefusalError as refusal:
        advice = _other_options(lambda *options: _fits(program.along(line), *options), basis, atol)
        advice = advice or _other_order(program, line, basis, atol, spell)
        raise gg.NotGaussianError(f"{refusal}{advice}{_AS_A_SUM}") from None
    note_defect(recognizer.defect, atol)
    return recognizer.phase / abs(recognizer.phase) * U


def recognize_routed(
    program: Program, line: Sequence[int] | None, basis: str, atol: float
) -> tuple[gg.GaussianUnitary, Qubits, Qubits]:
    """The element, and the qubits on which its modes start and end. The line is found, unless given."""
    atol = _checked(program, basis, atol)

    def attempt(order: list[int]) -> tuple[list[int], gg.GaussianUnitary, Recognizer]:
        return order, *routing.factors(program.along(order), basis, atol, functools.partial(_product, len(order)))

    try:
        first, U, recognizer = routing.on_some_line(program, line, basis, atol, attempt)
    except RefusalError as refusal:
        advice = _other_options(lambda *options: _fits_routed(program, line, *options), basis, atol)
        if line and not advice and _fits_routed(program, None, basis, atol):
            advice = "; it is Gaussian along another line, which is found if --order is left out"
        raise gg.NotGaussianError(f"{refusal}{advice}{_AS_A_SUM}") from None
    last = source_qubits(program, recognizer.ends()[: len(first)])
    note_defect(recognizer.defect, atol)
    return recognizer.phase / abs(recognizer.phase) * U, tuple(first), tuple(last)


def find_order(program: Program) -> list[int]:
    """A line along which the program is Gaussian in some basis, or failing that, the one that its gates form."""
    _require_qubits(program)
    modes = range(len(program.first))
    for atol, basis in itertools.product(_LINE_TOLERANCES, BASES):
        for line in routing.candidates(program, basis, atol, modes):
            if _fits_routed(program, line, basis, atol):
                return line
    line, left_out = lines.thread(modes, lines.bonds(program, "z", _LINE_TOLERANCES[0]))
    if left_out:
        a, b = (program.names[program.first[mode]] for mode in left_out[0])
        raise gg.NotGaussianError(
            f"expected gates that join the qubits along a line; got one that joins {a} and {b}, which closes a "
            f"ring or makes a fork{_AS_A_SUM}"
        )
    return line


def source_qubits(program: Program, wires: Sequence[int]) -> list[int]:
    """The qubits of the source circuit that end on some wires."""
    qubit_on = {wire: qubit for qubit, wire in enumerate(program.last)}
    if stray := [wire for wire in wires if wire not in qubit_on]:
        raise ValueError(f"expected the layout's ancillas to end as it says; {program.names[stray[0]]} does not")
    return [qubit_on[wire] for wire in wires]


def note_defect(defect: float, atol: float) -> None:
    if defect > atol:
        message = f"each block is Gaussian to within atol, but together they are off by up to {defect:.1e}"
        warnings.warn(message, stacklevel=4)


def _checked(program: Program, basis: str, atol: float) -> float:
    checked_basis(basis)
    atol = checked_atol(atol)
    _require_qubits(program)
    return atol


def _require_qubits(program: Program) -> None:
    if not program.first:
        raise ValueError("expected a circuit on at least one qubit; got none")


def _product(modes: int, pieces: Iterator[Piece]) -> gg.GaussianUnitary:
    return gg.Inhomogeneous(gg.Fermions(modes)).product(_gates(pieces))


def _gates(pieces: Iterator[Piece]) -> Iterator[tuple[gg.GaussianUnitary | gg.gates.GateStack, object]]:
    """Each run of matrices as one stack of gates, and the other pieces as they are."""
    while batch := list(itertools.islice(pieces, _BATCH)):
        matrices = [piece for piece, _ in batch if isinstance(piece, np.ndarray)]
        stack, used = gg.gates.matchgates(np.array(matrices).reshape(-1, 4, 4)), 0
        for are_matrices, run in itertools.groupby(batch, lambda entry: isinstance(entry[0], np.ndarray)):
            if are_matrices:
                modes = [own for _, own in run]
                yield stack[used : used + len(modes)], modes
                used += len(modes)
            else:
                yield from ((piece, own) for piece, own in run if not isinstance(piece, np.ndarray))


def _discard(pieces: Iterator[Piece]) -> None:
    collections.deque(pieces, maxlen=0)


def _fits(program: Program, basis: str, atol: float) -> bool:
    steps = progress(program.steps(), f"trying the {basis} basis", program.size)
    try:
        _discard(Recognizer(attrs.evolve(program, place=nowhere), basis, atol).pieces(steps))
    except ValueError:
        return False
    return True


def _fits_routed(program: Program, line: Sequence[int] | None, basis: str, atol: float) -> bool:
    quiet = attrs.evolve(program, place=nowhere)
    try:
        routing.on_some_line(
            quiet, line, basis, atol, lambda order: routing.factors(quiet.along(order), basis, atol, _discard)
        )
    except ValueError:
        return False
    return True


def _other_options(fits: Callable[[str, float], bool], refused: str, atol: float) -> str:
    """The advice of another basis, or of a looser tolerance, if one works."""
    for basis in BASES:
        if basis != refused and fits(basis, atol):
            return f'; it is Gaussian in the {basis} basis: try --basis {basis} (in Python, basis="{basis}")'
    looser = [tolerance for tolerance in _LOOSER if tolerance > atol]
    if looser and fits(refused, looser[-1]):
        enough = next(tolerance for tolerance in looser if fits(refused, tolerance))
        return f"; if its angles were rounded, try --atol {enough:g} (in Python, atol={enough:g})"
    return ""


def _other_order(program: Program, refused: Sequence[int], basis: str, atol: float, spell: Callable[[int], str]) -> str:
    """The advice of another line, if one works."""
    for name in sorted(BASES, key=lambda name: name != basis):
        try:
            found = list(routing.candidates(program, name, atol, range(len(program.first))))
        except ValueError:  # a fault further on, which no order mends
            return ""
        for line in found:
            if line != list(refused) and _fits(program.along(line), name, atol):
                also = "" if name == basis else f' and basis="{name}"'
                return f"; try order=[{', '.join(map(spell, line))}]{also}, which find_order gives"
    if _fits_routed(program, None, basis, atol):
        return "; it is Gaussian but for a last permutation of the qubits: see the qiskit backend's recognize_routed"
    return ""
