"""A circuit file as every command takes it in: read, counted, and recognised under the common options."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import gaussgroup as gg
from gaussgroup._support.types import Real
from gaussgroup.cli import _bits, _files


class Routed(NamedTuple):
    """An element whose mode k starts on the qubit ``first[k]`` and ends on ``last[k]``.

    The qubits ``resets`` begin with a reset.
    """

    element: gg.GaussianUnitary
    first: tuple[int, ...]
    last: tuple[int, ...]
    resets: tuple[int, ...]


def z_weights(M: Real) -> Real:
    """Entry (j, k) is the weight of Z_k in U^dag Z_j U. Entry (j, j) is 1 if mode j never changes its occupation."""
    (qq, qp), (pq, pp) = (np.hsplit(rows, 2) for rows in np.vsplit(M, 2))
    return np.asarray(qq * pp - qp * pq)


class Source:
    """``circuit`` is the file's Qiskit circuit. ``measurements`` maps each classical bit that it writes to a qubit."""

    def __init__(self, path: str, arguments: Namespace) -> None:
        self.path = path
        self._arguments = arguments
        self._backend = gg.backend("qiskit")
        with _files.about(path), _files.waiting("reading the file"):
            self.circuit = self._backend.load(sys.stdin.buffer if path == "-" else path, arguments.phases)
            summary = self._backend.summary(self.circuit)
        self.qubits: int = summary["qubits"]
        self.gates: int = summary["gates"]
        self.expanded_gates: int = summary["expanded_gates"]
        self.measurements: dict[int, int] = summary["measured"]

    def input(self) -> list[int]:
        """The bits that --input gives, or else zeros."""
        text = self._arguments.input
        return [0] * self.qubits if text is None else _bits.parse(text, self.qubits, "--input")

    def readout(self) -> _bits.Readout:
        with _files.about(self.path):
            return _bits.Readout(self.qubits, self.measurements, self._arguments.measured)

    def size(self) -> str:
        """Such as "64 qubits, 5 gates (2,540 after expansion)"."""
        more = "" if self.expanded_gates == self.gates else f" ({self.expanded_gates:,} after expansion)"
        return f"{_bits.counted(self.qubits, 'qubit')}, {_bits.counted(self.gates, 'gate')}{more}"

    def order(self) -> list[int] | None:
        """The line that --order gives, if it does."""
        text = self._arguments.order
        if text is None:
            return None
        line = [int(word) if re.fullmatch(r"[0-9]{1,9}", word) else -1 for word in text.replace(",", " ").split()]
        if sorted(line) != list(range(self.qubits)):
            raise ValueError(f"expected --order to list each of the qubits 0 to {self.qubits - 1} once; got {text!r}")
        return line

    def recognize(self, order: Sequence[int] | None) -> Routed:
        """The circuit along a line, which is found unless given."""
        if not self.circuit.num_qubits:  # a bare phase; an element needs a mode, so it gets an idle one
            self.circuit.add_register(*self._backend.loads("qreg idle_mode[1];").qregs)
        with _files.about(self.path):
            basis, atol = self._arguments.basis, self._arguments.atol
            return Routed(*self._backend.recognize_routed(self.circuit, basis, atol, order=order or None))
