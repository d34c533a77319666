"""Run the recogniser on a circuit from a device: the line is not known, and swaps may leave the qubits permuted."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from gaussgroup._support.progress import progress
from gaussgroup_backends._qubits.program import Program
from gaussgroup_backends._recognition import lines
from gaussgroup_backends._recognition.blame import RefusalError
from gaussgroup_backends._recognition.recognizer import Piece, Recognizer

_Result = TypeVar("_Result")
Consumer: TypeAlias = Callable[[Iterator[Piece]], _Result]


def factors(program: Program, basis: str, atol: float, consume: Consumer[_Result]) -> tuple[_Result, Recognizer]:
    """Hand the Gaussian factors to ``consume``, wherever the modes end.

    A cz is first taken for the rung of a ladder, and then for what is left of a fermionic swap.
    """
    refusals = []
    for routed in (False,) if program.layout else (False, True):
        recognizer = Recognizer(program, basis, atol, free_ends=True, routed=routed)
        try:
            return consume(recognizer.pieces(progress(program.steps(), "gates", program.size))), recognizer
        except RefusalError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def candidates(program: Program, basis: str, atol: float, modes: Sequence[int]) -> Iterator[list[int]]:
    """The modes as they are numbered, and then along the line that the gates form."""
    yield list(modes)
    line, _ = lines.thread(modes, lines.bonds(program, basis, atol))
    if line != list(modes):
        yield line


def on_some_line(
    program: Program, line: Sequence[int] | None, basis: str, atol: float, attempt: Callable[[list[int]], _Result]
) -> _Result:
    """The first attempt that succeeds, on the given line or else without the idle modes, or the latest refusal."""
    refusals = []
    for order in [list(line)] if line else candidates(program, basis, atol, lines.busy_modes(program) or [0]):
        try:
            return attempt(order)
        except RefusalError as refusal:
            refusals.append(refusal)
    raise max(refusals, key=lambda refusal: refusal.position)
