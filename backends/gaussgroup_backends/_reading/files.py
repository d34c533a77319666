"""The way in: OpenQASM 2, OpenQASM 3 or QPY to a Qiskit circuit."""

from __future__ import annotations

import io
import os
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from qiskit import QuantumCircuit

from gaussgroup._support.extras import require
from gaussgroup_backends._reading import dialects, qasm2, text
from gaussgroup_backends._reading.source import Source

# For each living circuit that was read from text, by its id: its length, its source, and the line of an instruction.
_ORIGINS: dict[int, tuple[int, Source, Callable[[int], int | None]]] = {}


def load(source: str | os.PathLike[str] | BinaryIO, phases: str = "qiskit") -> QuantumCircuit:
    """The circuit in a file or a binary stream."""
    _check_phases(phases)
    file = Path(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(file, Path) and (isinstance(file, io.TextIOBase) or not hasattr(file, "read")):
        raise TypeError(
            f"expected a path or a binary stream; got {type(file).__name__}. "
            "Open a file with 'rb', or pass its text to loads"
        )
    data = text.read_bytes(file)
    if data.startswith(text.ARCHIVE_MARKS):
        raise ValueError("expected OpenQASM or QPY; got a gzip or zip archive. Unpack it first")
    if data.startswith(text.QPY_MARK):
        from gaussgroup_backends._reading import qpy

        circuit = qpy.parse(data)
        circuit.metadata = {**circuit.metadata, "qasm_version": 3}
        return circuit
    program = text.decode(data)
    del data
    return _parse(Source(program, file.parent if isinstance(file, Path) else Path()), phases)


def loads(program: str, phases: str = "qiskit") -> QuantumCircuit:
    """The circuit of an OpenQASM program."""
    _check_phases(phases)
    if not isinstance(program, str):
        raise TypeError(f"expected OpenQASM as a string; got {type(program).__name__}. For a file, use load")
    return _parse(Source(program, Path()), phases)


def place(circuit: QuantumCircuit, index: int) -> str | None:
    """Where ``circuit.data[index]`` stands in the file that it was read from, or None if that is not known."""
    if id(circuit) not in _ORIGINS:
        return None
    length, source, line_of = _ORIGINS[id(circuit)]
    line = line_of(index) if 0 <= index < length == len(circuit.data) else None
    return None if line is None else source.place(line)


def _check_phases(phases: str) -> None:
    if phases not in ("qiskit", "spec"):
        raise ValueError(f"expected the phases 'qiskit' or 'spec'; got {phases!r}")


def _parse(source: Source, phases: str) -> QuantumCircuit:
    if not source.text or source.text.isspace():
        raise ValueError("expected an OpenQASM program; got an empty file")
    version = dialects.version_of(source)
    phases = dialects.phases_of(source, phases)
    dialects.note_exporter(source)
    if version == 2:
        circuit, line_of = qasm2.parse(source, phases)
    else:
        reader = require("gaussgroup_backends._reading.qasm3.program", "qiskit", "OpenQASM 3")
        circuit, line_of = reader.parse(source, phases)
    circuit.metadata["qasm_version"] = version
    source.forget_text()
    _ORIGINS[id(circuit)] = len(circuit.data), source, line_of
    weakref.finalize(circuit, _ORIGINS.pop, id(circuit))
    for note in source.notes.values():
        warnings.warn(note, stacklevel=4)
    return circuit
