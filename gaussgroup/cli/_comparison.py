"""The command ``compare``: bring two files onto one line, and compare their elements."""

from __future__ import annotations

import cmath
import json
import math
import warnings
from argparse import Namespace
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from gaussgroup._support.types import Real
from gaussgroup.cli import _bits, _files
from gaussgroup.cli._commands import decimal
from gaussgroup.cli._source import Routed, Source, z_weights

# For a file, the qubit on which each mode starts, under a label that both files share.
Labels: TypeAlias = Mapping[int, int]


def compare(arguments: Namespace) -> tuple[int, str]:
    if arguments.a == arguments.b == "-":
        raise ValueError("expected at most one of A and B to be standard input; got - for both")
    sources = Source(arguments.a, arguments), Source(arguments.b, arguments)
    if sources[0].qubits != sources[1].qubits and not arguments.measured:
        raise ValueError(
            f"expected circuits on the same number of qubits; got {sources[0].qubits} in {arguments.a} "
            f"and {sources[1].qubits} in {arguments.b}. With --measured, qubits are matched by their measurements"
        )
    found = [_recognize(source) for source in sources]
    if arguments.measured:
        labels = [_by_measurement(source, own, arguments.atol) for source, own in zip(sources, found, strict=True)]
        _require_matching(sources, labels)
    else:
        labels = [{qubit: qubit for own in found for qubit in own.first}] * 2
    common = _on_one_line(sources, found, labels, arguments.measured)
    verdict, phase, distance = _verdict(common, found, labels, arguments)
    if verdict == "different" and labels[0] != labels[1] and min(labels[0]) < -1:  # see _by_measurement
        raise ValueError("expected at most one qubit that is used but not measured; got more, which cannot be matched")

    if arguments.json:
        report = json.dumps({"verdict": verdict, "phase": phase, "distance": distance})
    else:
        lines = [verdict, f"distance = {distance:.3g} (the largest entry of |M_A - M_B|)"]
        if phase is not None:
            lines.insert(1, f"phase = {decimal(phase)} (A = exp(i phase) B)")
        report = "\n".join(lines)
    return int(verdict != "equal"), report


def _recognize(source: Source) -> Routed:
    source.readout()  # for its checks and notes
    found = source.recognize(source.order())
    if count := len(found.resets):
        with _files.about(source.path):
            warnings.warn(f"dropped {_bits.counted(count, 'first reset')}", stacklevel=1)
    return found


def _by_measurement(source: Source, found: Routed, atol: float) -> Labels:
    """A mode's label is the rank of the first bit that measures it. Other modes that are in use get -1, -2, ..."""
    start = dict(zip(found.last, found.first, strict=True))
    ranks: dict[int, int] = {}
    for rank, qubit in enumerate(source.measurements.values()):
        ranks.setdefault(start.get(qubit, qubit), rank)
    used = sorted(found.first[mode] for mode in _changed_modes(found.element.M, atol))
    others = [qubit for qubit in used if qubit not in ranks]
    return {rank: qubit for qubit, rank in ranks.items()} | {-1 - k: qubit for k, qubit in enumerate(others)}


def _changed_modes(M: Real, atol: float) -> list[int]:
    """The modes whose occupation an element may change."""
    return [mode for mode, weight in enumerate(z_weights(M).diagonal()) if weight < 1 - max(atol**2, 1e-12)]


def _first_bits(source: Source) -> list[int]:
    """For each classical bit that is written, the rank of the first that measures the same qubit."""
    ranks: dict[int, int] = {}
    return [ranks.setdefault(qubit, rank) for rank, qubit in enumerate(source.measurements.values())]


def _require_matching(sources: tuple[Source, Source], labels: list[Labels]) -> None:
    if labels[0].keys() != labels[1].keys():
        counts = [
            f"{sum(label >= 0 for label in own)} measured and {sum(label < 0 for label in own)} more in {source.path}"
            for source, own in zip(sources, labels, strict=True)
        ]
        raise ValueError(f"expected --measured to match the qubits in use one to one; got {' and '.join(counts)}")
    if _first_bits(sources[0]) != _first_bits(sources[1]):
        raise ValueError(
            "expected --measured to match the classical bits one to one; got a qubit that is measured twice, "
            f"and not to the same bits in {sources[0].path} and {sources[1].path}"
        )


def _line(found: Routed, labels: Labels) -> list[int]:
    """The labels along a file's own line, with those of its idle qubits last."""
    places = {qubit: mode for mode, qubit in enumerate(found.first)}
    return sorted(labels, key=lambda label: places.get(labels[label], len(places)))


def _on_one_line(
    sources: tuple[Source, Source], found: list[Routed], labels: list[Labels], measured: bool
) -> list[Routed] | None:
    """Both files, recognised along the line of either."""
    for line in map(_line, found, labels):
        orders = [tuple(own[label] for label in line) for own in labels]
        try:
            common = [
                own if own.first == order else source.recognize(order)
                for source, own, order in zip(sources, found, orders, strict=True)
            ]
        except ValueError:
            continue
        # A cz may be read as a swap on one line and not on another. Labels from measurements then no longer hold.
        if not measured or all(map(_same_ends, common, found)):
            return common
    return None


def _same_ends(again: Routed, before: Routed) -> bool:
    ends = dict(zip(before.first, before.last, strict=True))
    return again.last == tuple(ends.get(qubit, qubit) for qubit in again.first)


def _verdict(
    common: list[Routed] | None, found: list[Routed], labels: list[Labels], arguments: Namespace
) -> tuple[str, float | None, float]:
    atol = arguments.atol
    if common is None:
        return "different", None, _distance_across_lines(found, labels, atol, arguments.measured)
    A, B = (own.element for own in common)
    distance = float(np.abs(A.M - B.M).max())
    if common[0].last != common[1].last and not arguments.measured:  # no permutation of qubits is Gaussian
        warnings.warn("swaps leave the qubits of the two files in different places; see --measured", stacklevel=1)
        return "different", None, distance
    if distance > atol or A.parity != B.parity:
        if arguments.measured and not _changed_modes(A.M @ B.M.T, atol):
            warnings.warn("the files differ only by final rotations about Z, which no measurement sees", stacklevel=1)
        return "different", None, distance
    phase = cmath.phase(A.relative_phase(B, atol))
    if phase <= min(atol, 1e-8) - math.pi:  # rounding must not turn pi into -pi
        phase = -phase
    return "equal" if abs(phase) <= atol else "equal_up_to_phase", phase, distance


def _block_sizes(found: Routed, labels: Labels, measured: bool) -> Real:
    """The size of the block of M for each qubit at the end and each at the start, which is the same on any line."""
    modes = len(found.first)
    size = np.eye(modes + len(labels))  # with room for the idle qubits
    size[:modes, :modes] = np.sqrt((found.element.M.reshape(2, modes, 2, modes) ** 2).sum(axis=(0, 2)) / 2)

    def places(qubits: tuple[int, ...]) -> list[int]:
        mode_on = {qubit: mode for mode, qubit in enumerate(qubits)}
        return [mode_on.get(labels[label], modes + k) for k, label in enumerate(sorted(labels))]

    starts = places(found.first)
    if measured:  # measurements match the qubits at the end, and say nothing of their order at the start
        return np.sort(size[np.ix_(starts, starts)], axis=1)
    return size[np.ix_(places(found.last), starts)]


def _distance_across_lines(found: list[Routed], labels: list[Labels], atol: float, measured: bool) -> float:
    """With no line in common, only the sizes of the blocks of M can prove that the files differ."""
    sizes = [_block_sizes(own, names, measured) for own, names in zip(found, labels, strict=True)]
    distance = float(np.abs(sizes[0] - sizes[1]).max())
    if distance <= atol:
        raise ValueError("expected circuits that are Gaussian along one line; got two lines. Try --order")
    warnings.warn("the files are Gaussian along different lines, so the distance is only a guide", stacklevel=1)
    return distance
