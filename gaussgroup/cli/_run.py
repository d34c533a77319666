"""The command ``run``: amplitudes, expectation values and samples of a circuit that need not be Gaussian."""

from __future__ import annotations

import collections
import json
import math
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

import gaussgroup as gg
from gaussgroup._branches import cost, paulis
from gaussgroup._numerics.scaled import log_of
from gaussgroup._support import checks
from gaussgroup.cli import _bits, _commands, _files
from gaussgroup.cli._source import Source
from gaussgroup.simulation import MAX_BRANCHES, Simulation

_BRANCHES_FOR_A_NOTE = 2**10


def add_arguments(parser: ArgumentParser) -> None:
    """The options that ``run`` does not share with the other commands."""
    add = parser.add_argument
    add("--input", metavar="BITS", help="default: all zeros; may hold spaces and underscores")
    add("--output", metavar="BITS", action="append", default=[], help="print its amplitude; may be repeated")
    add("--observable", metavar="PAULIS", action="append", default=[], help='such as "Z0 Z5"; may be repeated')
    add("--shots", metavar="N", type=int, help="count the outcomes of N exact samples")
    add("--samples", metavar="N", type=int, help="estimate the amplitudes from N random branches, with their errors")
    add("--seed", metavar="S", type=int, help="for --shots and --samples")
    add(
        "--max-branches",
        metavar="N",
        type=int,
        default=MAX_BRANCHES,
        help=f"refuse an exact answer of more Gaussian terms (default: {MAX_BRANCHES})",
    )


def run(arguments: Namespace) -> tuple[int, str]:
    for option, least in (("shots", 1), ("samples", 2), ("seed", 0), ("max_branches", 1)):
        if getattr(arguments, option) is not None:
            checks.whole_number(getattr(arguments, option), "--" + option.replace("_", "-"), least)
    source = Source(arguments.file, arguments)
    readout, rng = source.readout(), np.random.default_rng(arguments.seed)
    inp = [0] * source.qubits if arguments.input is None else _bits.parse(arguments.input, source.qubits, "--input")
    outputs = [readout.parse(text) for text in arguments.output]
    if not outputs and (arguments.samples or not (arguments.observable or arguments.shots)):
        outputs = [readout.parse(readout.string(inp))]  # the return amplitude
    for text in arguments.observable:  # before any long work
        paulis.parse(text, source.qubits)

    with _files.about(arguments.file):
        simulation = gg.backend("qiskit").simulate(source.circuit, inp, arguments.atol, arguments.max_branches)
        shots = simulation.sample(arguments.shots, rng) if arguments.shots else []
        records = [
            _commands.amplitude_record(_bits.string(inp), readout.string(out), log) | extra
            for out, (log, extra) in zip(outputs, _amplitudes(simulation, outputs, arguments.samples, rng), strict=True)
        ]
        means = [simulation.expectation(text) for text in arguments.observable]
        if outputs:
            readout.note_unmeasured(_doubtful(simulation, readout.unmeasured))

    counts = dict(sorted(collections.Counter(map(readout.string, shots)).items(), key=lambda item: (-item[1], item[0])))
    if arguments.json:
        sizes = {"qubits": source.qubits, "branches": simulation.branches}
        return 0, json.dumps(sizes | {"amplitudes": records, "expectations": means, "counts": counts})
    branches = cost.in_words(simulation.branches) + (" branches" if simulation.branches > 1 else " branch")
    lines = [f"{source.size()}, {branches}", readout.legend, f"input  = {_bits.string(inp)}"]
    for record in records:
        lines += [f"output = {record['output']}", *_amplitude_lines(record)]
    lines += [f"<{text}> = {round(mean, 12) + 0:.11g}" for text, mean in zip(arguments.observable, means, strict=True)]
    if counts:
        lines += [f"counts of {arguments.shots:,} shots:", *(f"{string} {count}" for string, count in counts.items())]
    return 0, "\n".join(lines)


def _amplitudes(
    simulation: Simulation, outputs: list[list[int]], samples: int | None, rng: np.random.Generator
) -> list[tuple[complex, dict[str, Any]]]:
    """For each output the log of its amplitude, and the keys of its record that do not follow from that."""
    if samples and outputs:
        values, errors = simulation.estimate(outputs, samples, rng)
        return [(log_of(value), {"error": error}) for value, error in zip(values, errors.tolist(), strict=True)]
    found: list[tuple[complex, dict[str, Any]]] = []
    for out in outputs:
        try:
            found.append((simulation.log_amplitude(out), {}))
        except gg.PrecisionError:
            value = simulation.amplitude(out)
            warnings.warn("an amplitude is zero to within rounding, so it has no log and no phase", stacklevel=1)
            found.append((complex(-math.inf), {"real": value.real, "imag": value.imag, "cancelled": True}))
    return found


def _amplitude_lines(record: dict[str, Any]) -> list[str]:
    if "cancelled" in record:
        return ["amplitude = 0, to within rounding"]
    lines = _commands.amplitude_lines(record)
    if "error" in record:
        return [*(lines if record["log_abs"] is not None else ["amplitude = 0"]), f"error = {record['error']:.2g}"]
    return lines


def _doubtful(simulation: Simulation, qubits: Iterable[int]) -> list[int]:
    """The qubits that may end in 1: all but those for which a short sum shows that they do not."""
    simulation.max_branches, doubtful = _BRANCHES_FOR_A_NOTE, []
    for qubit in qubits:
        try:
            certain = simulation.expectation(f"Z{qubit}") > 1 - 1e-12
        except ValueError:
            certain = False
        doubtful += [] if certain else [qubit]
    return doubtful
