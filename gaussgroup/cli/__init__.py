"""The ``gaussgroup`` command: its arguments, and how results and errors reach the terminal."""

from __future__ import annotations

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from gaussgroup import __version__
from gaussgroup.cli import _commands, _comparison
from gaussgroup.cli import _run as _running

__all__ = ["main"]

_BAD_INPUT = 2
_INTERRUPTED = 130
# A file's gates are many small objects that all stay alive. Searching them often for garbage is slow.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gaussgroup",
        description="Exact amplitudes of matchgate (free-fermion) circuits in OpenQASM, global phase included.",
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    file_help = "an OpenQASM 2 or 3 or QPY file, or - for standard input"

    about = "print the amplitude <output|U|input> of a circuit"
    track = commands.add_parser("track", help=about, description=about + ". q[0] is the leftmost bit.")
    track.add_argument("file", metavar="FILE", help=file_help)
    track.add_argument("--input", metavar="BITS", help="default: all zeros; may hold spaces and underscores")
    track.add_argument("--output", metavar="BITS", help="default: a likely outcome")
    track.set_defaults(run=_commands.track)

    about = "print amplitudes, expectation values or samples of a circuit that need not be Gaussian"
    default = ". With no option, print the amplitude of returning to the input. q[0] is the leftmost bit."
    run = commands.add_parser("run", help=about, description=about + default)
    run.add_argument("file", metavar="FILE", help=file_help)
    _running.add_arguments(run)
    run.set_defaults(run=_running.run)

    about = "tell whether two circuits are the same operator"
    compare = commands.add_parser("compare", help=about, description=about + ". Exits 0 if equal, else 1.")
    compare.add_argument("a", metavar="A", help=file_help)
    compare.add_argument("b", metavar="B", help=file_help)
    compare.set_defaults(run=_comparison.compare)

    about = "write the same operator with at most N(N-1)/2 two-qubit gates"
    compress = commands.add_parser("compress", help=about, description=about + ".")
    compress.add_argument("file", metavar="FILE", help=file_help)
    compress.add_argument("-o", "--out", required=True, help="the file to write, or - for standard output")
    compress.add_argument("--qasm", type=int, choices=(2, 3), help="the version to write; default: that of FILE")
    compress.set_defaults(run=_commands.compress)

    for command in (track, compare, compress):
        command.add_argument(
            "--basis",
            choices=("z", "x", "y"),
            default="z",
            help="0 and 1 mean |0> and |1> in z (the default), |+> and |-> in x, |+i> and |-i> in y",
        )
        command.add_argument("--order", help="the qubits along the line, such as 0,2,1; default: found from the gates")
    for command in (track, run, compare, compress):
        command.add_argument(
            "--phases",
            choices=("qiskit", "spec"),
            default="qiskit",
            help="the phases of the built-in gates: Qiskit's (the default), or the OpenQASM specification's",
        )
        command.add_argument(
            "--atol", type=float, default=1e-8, help="tolerance for recognising and comparing (default: 1e-8)"
        )
    for command in (track, run, compare):
        command.add_argument(
            "--measured",
            action="store_true",
            help="name outputs by the classical bits that the final measurements write, with c[0] leftmost",
        )
        command.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _run(argv: Sequence[str] | None) -> int:
    parser = _parser()
    try:
        arguments = parser.parse_args(argv)
    except SystemExit:  # after --help
        return 0
    if arguments.version:
        print(f"gaussgroup {__version__}")
        return 0
    if "run" not in arguments:
        parser.error("expected a command: track, run, compare or compress")
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", UserWarning)
        status, report = arguments.run(arguments)
    for note in dict.fromkeys(str(note.message) for note in notes):
        print(f"gaussgroup: note: {note}", file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"  # a path may hold what the terminal cannot show
    print(report.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    return int(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status. Bad input gives one line on standard error, and 2."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has left; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BAD_INPUT
    except (ValueError, OSError, ImportError, MemoryError) as error:
        return _fail(str(error) or "out of memory")
    except BaseException as error:  # left to Python, it would end in the status 1, which means "different"
        return _fail(f"unexpected {type(error).__name__}: {error}")
    finally:
        gc.set_threshold(*thresholds)


def _fail(cause: str) -> int:
    print("gaussgroup: error: " + " ".join(cause.splitlines()), file=sys.stderr)
    return _BAD_INPUT
