"""The commands ``track`` and ``compress``. Each returns its exit status and the text for standard output."""

from __future__ import annotations

import cmath
import json
import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

import gaussgroup as gg
from gaussgroup._support.files import atomic_write, descriptor_of
from gaussgroup.cli import _bits, _files
from gaussgroup.cli._source import Routed, Source, z_weights

_MEANING = {"z": "", "x": "; 0 is |+> and 1 is |->", "y": "; 0 is |+i> and 1 is |-i>"}


def track(arguments: Namespace) -> tuple[int, str]:
    source = Source(arguments.file, arguments)
    readout = source.readout()
    inp = source.input()
    out = None if arguments.output is None else readout.parse(arguments.output)
    found = source.recognize(source.order())
    with _files.about(arguments.file):
        _require_empty(found.resets, inp, arguments.basis)
        out, log = _amplitude(found, inp, out, readout)

    result = {
        "qubits": source.qubits,
        "gates": source.gates,
        "expanded_gates": source.expanded_gates,
        "basis": arguments.basis,
        "parity": int(found.element.parity),
        **amplitude_record(_bits.string(inp), readout.string(out), log),
    }
    if arguments.json:
        return 0, json.dumps(result)
    lines = [f"{source.size()}, Gaussian in the {arguments.basis} basis, parity {result['parity']:+d}"]
    if list(found.first) != sorted(found.first):
        lines.append(f"line = {','.join(map(str, found.first))}")
    lines += [
        readout.legend + _MEANING[arguments.basis],
        f"input  = {result['input']}",
        f"output = {result['output']}" + (" (a likely outcome)" if arguments.output is None else ""),
        *amplitude_lines(result),
    ]
    return 0, "\n".join(lines)


def _require_empty(resets: Sequence[int], inp: Sequence[int], basis: str) -> None:
    if filled := [qubit for qubit in resets if inp[qubit] or basis != "z"]:
        raise ValueError(
            f"expected the input |0> where the circuit begins with a reset; got another on {_bits.listed(filled)}"
            + f", in the {basis} basis. `gaussgroup run` starts from |0>" * (basis != "z")
        )


def _amplitude(
    found: Routed, inp: list[int], out: list[int] | None, readout: _bits.Readout
) -> tuple[list[int], complex]:
    """The output, which is a likely one unless given, and the log of its amplitude."""
    U = found.element
    if not inp:
        return [], complex(U.log_amplitude())
    start = [inp[qubit] for qubit in found.first]
    idle = sorted(set(range(len(inp))).difference(found.last))
    if readout.unmeasured:
        z = z_weights(U.M) @ (1 - 2 * np.array(start))  # <Z> of each mode at the end
        doubtful = [qubit for qubit, value in zip(found.last, z, strict=True) if value < 1 - 1e-12]
        readout.note_unmeasured(doubtful + [qubit for qubit in idle if inp[qubit]])
    if out is None:
        likely = dict(enumerate(inp)) | dict(zip(found.last, U.likely_outcome(start), strict=True))
        out = readout.parse(readout.string([likely[qubit] for qubit in range(len(inp))]))
    if any(out[qubit] != inp[qubit] for qubit in idle):
        return out, complex(-math.inf)
    return out, complex(U.log_amplitude([out[qubit] for qubit in found.last], start))


def amplitude_record(inp: str, out: str, log: complex) -> dict[str, Any]:
    """The keys of --json for one amplitude."""
    zero = log.real == -math.inf
    amplitude = 0j if zero else cmath.exp(log)
    return {
        "input": inp,
        "output": out,
        "real": amplitude.real,
        "imag": amplitude.imag,
        "log_abs": None if zero else log.real,
        "phase": None if zero else math.remainder(log.imag, math.tau),
    }


def amplitude_lines(record: dict[str, Any]) -> list[str]:
    if record["log_abs"] is None:
        return ["amplitude = 0 exactly", "log|amplitude| = -inf", "phase = undefined"]
    real, imag = record["real"], record["imag"]
    value = f"{real:.11g} {'-' if imag < 0 else '+'} {abs(imag):.11g}i"
    if math.hypot(real, imag) < sys.float_info.min:
        value = "too small for a float; see its log"
    return [
        f"amplitude = {value}",
        f"log|amplitude| = {decimal(record['log_abs'])}",
        f"phase = {decimal(record['phase'])}",
    ]


def decimal(value: float) -> str:
    return f"{value:z.11f}"


def compress(arguments: Namespace) -> tuple[int, str]:
    if arguments.out != "-":
        _files.check_target(arguments.out)
    source = Source(arguments.file, arguments)
    version = arguments.qasm or source.circuit.metadata["qasm_version"]
    backend = gg.backend("qiskit")
    order = source.order()
    with _files.about(arguments.file):
        text = backend.compress(source.circuit, version, arguments.basis, arguments.atol, order=order)
    if arguments.out == "-" or descriptor_of(arguments.out) == 1:  # a report would end up inside the program
        return 0, text.rstrip("\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = backend.loads(text)
    with _files.about(arguments.out), atomic_write(arguments.out) as stream:
        stream.write(text.encode())
    return 0, (
        f"wrote {arguments.out} (OpenQASM {version}): {_bits.counted(backend.summary(result)['gates'], 'gate')}, "
        f"{result.num_nonlocal_gates():,} of them on two qubits; verified equal, phase included"
    )
