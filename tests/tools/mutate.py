"""Flip each sign and conjugation in turn, and list the flips that no test notices: `make mutate`.

It works on a copy of the project. Each verdict is kept in .mutation/, so a run can be stopped and resumed, and after an
edit only the functions that changed are tried again. Several parts can run at once. A flip that survives costs every
test that reaches its line, so a quick way is `--seconds 3`, then new tests, then `--again`.
"""

import argparse
import collections
import compileall
import functools
import importlib.util
import json
import math
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import trials
from faults import faults
from places import ROOT, SHARED

LAW = ["core/test_hard_products", "test_groups", "test_circuits", "core/test_axioms", "test_hamiltonians"]
LAW += ["backends/test_dense", "core/test_photon_amplitudes", "core/test_drift", "core/test_precision"]
LAW += ["test_gate_stacks"]
CIRCUITS = ["test_gate_stacks", "test_circuits", "core/test_hard_products"]
GRADIENTS = ["test_circuit_gradients"]
RECOGNISER = [f"backends/recognition/test_qubit_{name}" for name in ["blocks", "recognition", "ladders"]]
SUMS = [f"backends/recognition/test_{name}" for name in ["sums_of_gaussians", "sum_plans", "sum_rounding"]]
BRANCHES = [f"branches/test_branch_{name}" for name in ["sums", "sizes", "samples", "minors", "rounding"]]
BRANCHES += ["test_simulation"]
OPERATORS = [f"operators/test_operator_{name}" for name in ["algebra", "cold", "zero_modes", "cancellation"]]
OPERATORS += ["operators/test_entropies", "operators/test_projection_marks"]


def _files(folder, names, tests):
    """The tests for each of the named files of a folder, or for all of them."""
    names = names.split() or [path.stem for path in sorted((ROOT / folder).glob("[!_]*.py"))]
    return {f"{folder}/{name}.py": tests for name in names}


TARGETS = {
    **_files("gaussgroup/_core", "law rules charts affine amplitudes evaluation", LAW),
    **_files("gaussgroup/_numerics/kernels", "moves blocks", LAW),
    **_files("gaussgroup/_core", "closed_forms words packing", CIRCUITS),
    **_files("gaussgroup/_numerics/kernels", "rows triangles", CIRCUITS),
    **_files("gaussgroup/_core", "backward transitions generators", GRADIENTS),
    **_files("gaussgroup/_numerics/kernels", "undoing", GRADIENTS),
    **_files("backends/gaussgroup_backends/_recognition", "kernels ladders", RECOGNISER),
    **_files("backends/gaussgroup_backends/_recognition", "recognizer", RECOGNISER + SUMS),
    **_files("backends/gaussgroup_backends/_qubits", "paulis", RECOGNISER),
    **_files("backends/gaussgroup_backends/_recognition/sums", "", SUMS),
    **_files("gaussgroup/_branches", "", BRANCHES),
    **_files("gaussgroup/_states/semigroup", "", OPERATORS),
    **_files("gaussgroup/_numerics/kernels", "graded", OPERATORS),
}
RESULTS = ROOT / ".mutation"
FIRST_RUN_SECONDS = 900
# Imported once, before the processes that run the tests are forked off. None of them imports the project.
PEERS = ["scipy.linalg", "scipy.optimize", "scipy.sparse.csgraph", "scipy.stats", "mpmath", "qiskit.quantum_info"]


def verdicts():
    """The latest verdict on each fault, from every part."""
    lines = (line for path in RESULTS.glob("*.jsonl") for line in path.read_text(encoding="utf-8").splitlines())
    return {key: found for _, key, found in sorted(map(json.loads, lines), key=lambda entry: entry[0])}


def surveyed(copy, tests):
    """Run the tests once on the unchanged copy."""
    sources = [copy / name for name, own in TARGETS.items() if tuple(own) == tests]
    files = [f"tests/{name}.py" for name in tests]
    objection, survey = trials.run(copy, files, trials.Survey(sources), FIRST_RUN_SECONDS)
    if objection:
        sys.exit(f"the tests fail before any change: {objection}")
    return survey


def try_faults(copy, name, waiting, survey, seconds):
    """Plant each fault in the copy's file. The tests that have caught most run first, and then the quickest."""
    path, catches = copy / name, collections.Counter(verdicts().values())
    original, cached = path.read_bytes(), {kernel: kernel.read_bytes() for kernel in copy.rglob("*.nbc")}
    Path(importlib.util.cache_from_source(path)).unlink(missing_ok=True)
    for fault in waiting:
        path.write_text(fault.source, encoding="utf-8")
        tests = sorted(survey.tests_for(path, fault.lines), key=lambda test: (-catches[test], survey.seconds[test]))
        tests = survey.within(tests, seconds)
        files, limit = {test.partition("::")[0] for test in tests}, 60 + 2 * sum(map(survey.seconds.get, tests))
        found = trials.run(copy, sorted(files), trials.Choice(tests), limit).objection
        catches[found] += max(catches.values(), default=0) + 1  # its neighbours are likely to fail the same test
        with open(RESULTS / f"{os.getpid()}.jsonl", "a", encoding="utf-8") as log:
            print(json.dumps([time.time(), fault.key, found]), file=log)
        for kernel, content in cached.items():  # a faulty kernel pushes the right one out of the cache
            if not kernel.exists():
                kernel.write_bytes(content)
    path.write_bytes(original)
    compileall.compile_file(path, quiet=1)


def report(name, planted):
    known = verdicts()
    tried = [fault for fault in planted if fault.key in known]
    survivors = [f"  not noticed: {fault.label}" for fault in tried if not known[fault.key]]
    counts = f"{len(planted)} flips, {len(tried)} tried, {len(tried) - len(survivors)} noticed"
    print(f"{name}: {counts}", *survivors, sep="\n", flush=True)


def prepare():
    """Do once what every run of the tests would repeat."""
    os.environ["HYPOTHESIS_PROFILE"] = "mutation"
    os.environ.pop("NUMBA_CACHE_DIR", None)
    sys.dont_write_bytecode = True  # two faults of one length in one second would share their bytecode
    for name in PEERS:
        importlib.import_module(name)
    importlib.import_module("numba").njit(lambda: 0)()
    RESULTS.mkdir(exist_ok=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=list(TARGETS), help="try only these source files")
    parser.add_argument("--part", type=int, nargs=2, default=(1, 1), metavar=("K", "N"), help="part K of N")
    parser.add_argument("--again", action="store_true", help="try the survivors again, after adding tests")
    parser.add_argument("--report", action="store_true", help="only print the verdicts so far")
    parser.add_argument("--seconds", type=float, default=math.inf, help="a first look: test no flip for longer")
    arguments = parser.parse_args()
    if arguments.report:
        for name in arguments.files:
            report(name, list(faults(name, (ROOT / name).read_text(encoding="utf-8"))))
        return
    prepare()
    (part, parts), survey = arguments.part, functools.cache(surveyed)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "*.pyc", "site"))
        compileall.compile_dir(copy, quiet=1)
        if SHARED.is_dir():
            (copy.parent / "shared").symlink_to(SHARED)
        for name in arguments.files:
            planted = list(faults(name, (copy / name).read_text(encoding="utf-8")))
            done = {key for key, found in verdicts().items() if found or not arguments.again}
            if waiting := [fault for fault in planted[part - 1 :: parts] if fault.key not in done]:
                try_faults(copy, name, waiting, survey(copy, tuple(TARGETS[name])), arguments.seconds)
            report(name, planted)


if __name__ == "__main__":
    main()
