"""Building a simulation, its cost and refusals, and where its work runs."""

import copy
import pickle
import pickletools
import re
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from branch_oracle import Both, all_strings, brickwork, placed, random_circuit
from dask.distributed import Client, LocalCluster

import gaussgroup as gg
from gaussgroup._branches import work
from gaussgroup._support import progress
from gaussgroup.simulation import Simulation

DENSE = gg.backend("dense")


def vacuum(modes, **options):
    return Simulation(gg.State.vacuum(gg.Fermions(modes)), **options)


def test_superpositions_elements_and_their_sums():
    rng = np.random.default_rng(0)
    first, second, wide = (gg.Inhomogeneous(gg.Fermions(n)).random(rng) for n in (4, 4, 3))
    terms = [gg.gates.pair(0.3, 1.0), gg.gates.majorana(0.2).tensor(gg.gates.phase(0.5)), gg.gates.fswap()]
    run = Simulation(gg.Superposition([2.0, 0.5j], [gg.State(first), gg.State(second)]))
    run.append_controlled_phase(0.9, 3, 1)
    run.append(gg.gates.majorana(0.4), 2)
    run.append_sum([0.5, 1j, -0.3], terms, (3, 0))
    run.append(wide, (2, 0, 3))
    run.append_global_phase(0.25)
    both = Both(4 * [[1, 0]])
    vector = 2 * DENSE.represent(first)[:, 0] + 0.5j * DENSE.represent(second)[:, 0]
    vector *= np.exp(0.9j * all_strings(4)[:, 1] * all_strings(4)[:, 3])
    middle = sum(weight * placed(term, (3, 0)) for weight, term in zip([0.5, 1j, -0.3], terms, strict=True))
    vector = np.exp(0.25j) * placed(wide, (2, 0, 3)) @ middle @ placed(gg.gates.majorana(0.4), 2) @ vector
    both.vector = vector.reshape(2, 2, 2, 2)
    observable = {"": 0.5, "Z1": 1, "X0 Y3": 2j, "Y2": -1}
    assert run.branches == 12
    assert np.abs(run.amplitude(all_strings(4)) - vector).max() < 1e-13
    assert abs(run.expectation(observable) - both.expectation(observable)) < 1e-12


def test_it_agrees_with_superpositions_and_with_any_reference():
    rng = np.random.default_rng(1)
    standard = gg.Inhomogeneous(gg.Fermions(4)).random(rng)
    other = gg.Fermions(4, J=standard.M @ gg.Fermions(4).J @ standard.M.T)
    run = Simulation(gg.State(standard.with_reference(other)))
    run.append_controlled_phase(0.7, 0, 2)
    run.append_pauli_sum({"": 0.5, "X1 X3": 0.5, "Y1 Y3": 0.5, "Z1 Z3": 0.5})
    psi = gg.Superposition([1], [gg.State(standard)]).controlled_phase(0.7, 0, 2).swap(1, 3)
    assert np.abs(run.amplitude(all_strings(4)) - [psi.amplitude(bits) for bits in all_strings(4)]).max() < 1e-13


@pytest.mark.parametrize(
    ("theta", "string", "branches"),
    [
        *((0.7, string, 1) for string in ["", "Z2", "X0 Y1", "Y1 Z2 Y3", "X0 X4", "Y0 X4", "Z0 X1 Y3 Z4"]),
        *((0.7, string, 2) for string in ["X0", "Y4", "Z0 Z3", "X1 X3", "Z0 Z1 Z2 Z3 Z4", "Z0 Z1 Z2 Z3"]),
        (np.pi, "X2", 1),
        (2 * np.pi, "Y1 Z4", 1),
    ],
)
@pytest.mark.parametrize("odd", [False, True])
def test_each_rotation_and_its_cost(theta, string, branches, odd):
    both = random_circuit(0, 5, "")
    if odd:
        both.pauli_sum({"Y3": 1})
    both.rotation(theta, string)
    assert both.run.branches == branches
    assert np.abs(both.run.amplitude(all_strings(5)) - both.vector.ravel()).max() < 1e-14


def test_bits_as_text_rows_and_stacks():
    run = random_circuit(0, 3, "x").run
    every = run.amplitude(all_strings(3))
    assert isinstance(run.amplitude("011"), complex)
    assert run.amplitude("011") == run.amplitude([False, True, True]) == every[3]
    assert np.array_equal(run.amplitude([["000", "001"], ["010", "011"]]), every[:4].reshape(2, 2))
    assert np.allclose(np.exp(run.log_amplitude(all_strings(3).reshape(2, 4, 3))), every.reshape(2, 4))
    assert run.amplitude(np.zeros((0, 3))).shape == run.estimate(np.zeros((0, 3)), 5).value.shape == (0,)
    assert run.expectation({}) == 0
    assert run.expectation({"I": 2, "I1": 1}) == 3


def test_an_estimate_of_no_strings_after_a_sum_of_elements():
    run = vacuum(1)
    run.append_sum([1, 2], [gg.gates.phase(0.1), gg.gates.majorana()], 0)
    assert run.estimate(np.zeros((0, 1)), 5).error.shape == (0,)


def test_later_gates_count():
    run = vacuum(2)
    assert run.amplitude("00") == 1
    twin = copy.copy(run)
    run.append_pauli_rotation(1.0, "Y1")
    assert np.isclose(run.amplitude("00"), np.cos(0.5))
    assert twin.amplitude("00") == 1


def test_the_cost_is_known_and_too_much_is_refused_at_once(monkeypatch):
    run = brickwork(10, 5, 40 * [0.02])
    run.append_pauli_rotation(0.1, "X4", label="rx on q[4]")
    run.append_pauli_sum({"": 0.5, "X1 X3": 0.5, "Y1 Y3": 0.5, "Z1 Z3": 0.5}, "swap")
    monkeypatch.setattr("gaussgroup.simulation.expand", None)  # any work would fail
    assert (run.branches, run.cost.phase_branches, run.cost.string_branches) == (2**43, 2**40, 8)
    assert run.cost.gates[-2:] == (("rx on q[4]", 2), ("swap", 4))
    message = r"67,108,864 .* 8,796,093,022,208\. .* swap: 4 terms; controlled phase on .* 34 more.*estimate"
    for answer in (lambda: run.amplitude(10 * [0]), lambda: run.log_amplitude(10 * [0]), lambda: run.sample(1)):
        with pytest.raises(ValueError, match=message):
            answer()
    with pytest.raises(ValueError, match="this expectation value has .*light cone.*estimate"):
        run.expectation("X3 Z4 X5")


def test_the_limit_can_be_met_exactly_and_spares_estimates():
    run = brickwork(4, 2, 3 * [0.5])
    run.max_branches = 7
    estimate = run.estimate("0110", 100, seed=0)
    with pytest.raises(ValueError, match="has 8"):
        run.amplitude("0110")
    run.max_branches = 8
    assert abs(run.amplitude("0110") - estimate.value) < 1e-14


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda run: Simulation(gg.gates.fswap()), TypeError, "State or a Superposition"),
        (lambda run: Simulation(gg.State.vacuum(gg.Bosons(1))), ValueError, "Fermions"),
        (lambda run: Simulation(0 * gg.State.vacuum(gg.Fermions(1))), ValueError, "other than zero"),
        (lambda run: vacuum(2, max_branches=0), ValueError, "max_branches"),
        (lambda run: Simulation.from_product([[1, 1]]), ValueError, "length 1"),
        (lambda run: run.append(gg.gates.squeeze(1.0), 0), ValueError, "Bosons"),
        (lambda run: run.append_matchgates([np.eye(4)], [(0, 2)]), ValueError, "neighbours"),
        (lambda run: run.append_matchgates([np.diag([1, 1, 1, -1])], [(0, 1)]), gg.NotGaussianError, "matchgate"),
        (lambda run: run.append_controlled_phase(0.1, 1, 1), ValueError, "different"),
        (lambda run: run.append_controlled_phase(np.nan, 0, 1), ValueError, "finite"),
        (lambda run: run.append_pauli_rotation(0.1, "XZ"), ValueError, "such as"),
        (lambda run: run.append_pauli_rotation(0.1, "X0 Z0"), ValueError, "different qubits"),
        (lambda run: run.append_pauli_sum({"X0": 0}), ValueError, "zero operator"),
        (lambda run: run.append_sum([1], [], 0), ValueError, "one for each element"),
        (lambda run: run.read_out(order=[0, 1, 2]), ValueError, "each of the 4 modes"),
        (lambda run: run.read_out(order=[0, 1, 2, 2]), ValueError, "once"),
        (lambda run: run.read_out(np.ones((4, 2, 2))), ValueError, "unitary"),
        (lambda run: run.amplitude("012"), ValueError, "4 bits"),
        (lambda run: run.amplitude([0, 1, 2, 0]), ValueError, "4 bits"),
        (lambda run: run.amplitude(["0000", "00"]), ValueError, "4 bits"),
        (lambda run: run.amplitude(5), ValueError, "4 bits"),
        (lambda run: run.amplitude("0000", executor=2), TypeError, "Executor"),
        (lambda run: run.expectation("Z4"), ValueError, "0 to 3"),
        (lambda run: run.expectation(["Z0"]), TypeError, "mapping"),
        (lambda run: run.estimate("0000", 1), ValueError, "samples"),
        (lambda run: run.sample(-1), ValueError, "shots"),
    ],
)
def test_bad_input(call, error, words):
    run = vacuum(4)
    with pytest.raises(error, match=words):
        call(run)
    assert run.amplitude("0000") == 1


def test_a_pickle_names_only_public_classes():
    run = random_circuit(0, 4, "px", ring=True, layers=True).run
    run.append_sum([1, 2], [gg.gates.phase(0.1), gg.gates.majorana()], 1)
    data = pickle.dumps(run)
    assert not [name for _, name, _ in pickletools.genops(data) if str(name).startswith("gaussgroup._")]
    assert np.allclose(pickle.loads(data).amplitude(all_strings(5)), run.amplitude(all_strings(5)), 0, 1e-15)


def test_memory_does_not_grow_with_the_branches(monkeypatch):
    monkeypatch.setattr(work, "TASK_SECONDS", 1e-4)
    monkeypatch.setattr(work, "_PENDING", 8)

    def peak(count):
        run = brickwork(8, 6, count * [1.0])
        run.amplitude(4 * [0, 1])
        tracemalloc.start()
        run.amplitude(4 * [0, 1], executor=ThreadPoolExecutor(1))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(18) < 2 * peak(14)


@pytest.fixture(params=["default threads", "a thread pool", "Dask"])
def executor(request, monkeypatch):
    if request.param == "Dask":
        options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None, "host": "127.0.0.1"}
        with LocalCluster(**options) as cluster, Client(cluster) as client:
            yield client.get_executor()
    elif request.param == "a thread pool":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    else:
        yield None


def test_every_executor_gives_the_same_bits(executor, monkeypatch):
    monkeypatch.setattr(work, "TASK_SECONDS", 5e-4)
    deep, wide = random_circuit(0, 5, 15 * "p"), random_circuit(1, 4, "xpxp", ring=True, layers=True)
    likely = all_strings(5)[np.argsort(-np.abs(deep.vector.ravel()))[:2]]

    def answers(executor):
        return [
            deep.run.amplitude(likely, executor=executor),
            wide.run.amplitude(all_strings(5)[:3], executor=executor),
            wide.run.expectation({"Z0 X2": 1}, executor=executor),
            wide.run.sample(2, seed=0, executor=executor),
            deep.run.estimate(likely, 300, seed=0, executor=executor),
        ]

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = answers(None)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    for own, other in zip(alone, answers(executor), strict=True):
        assert np.array_equal(own, other)
    assert np.abs(alone[0] - deep.vector[tuple(likely.T)]).max() < 1e-13


def test_progress_is_shown_on_a_terminal(monkeypatch, capsys):
    run = brickwork(6, 4, 22 * [1.0])
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run.amplitude(3 * [0, 1])
    shown = capsys.readouterr().err
    assert "blocks of branches: " in shown
    assert shown.endswith(" \r")


@pytest.mark.parametrize("label", ["blocks of branches", "gates"])
def test_progress_counts_up_to_its_total(monkeypatch, capsys, label):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run = brickwork(4, 3, 10 * [np.pi])
    if label == "gates":
        run.sample(200, seed=0)
    else:
        run.estimate("0101", 20, seed=0)
    *_, (done, total) = re.findall(rf"\r{label}: (\d+) of (\d+)", capsys.readouterr().err)
    assert int(done) + 1 == int(total)


def test_the_progress_of_one_long_sum_comes_near_its_end(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_REFRESH_SECONDS", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(work, "TASK_SECONDS", 2e-4)
    brickwork(6, 4, 16 * [1.0]).amplitude(3 * [0, 1])
    assert 50 < int(re.findall(r"(\d+)%", capsys.readouterr().err)[-1]) <= 100


def test_a_long_sum_is_cut_into_subtrees_for_each_string(monkeypatch):
    monkeypatch.setattr(work, "TASK_SECONDS", 1e-8)
    both = random_circuit(0, 3, "ppp")
    assert np.abs(both.run.amplitude(all_strings(3)) - both.vector.ravel()).max() < 1e-14
    monkeypatch.setattr(work, "TASK_SECONDS", 1e-5)  # now one block holds all strings
    assert np.abs(both.run.amplitude(all_strings(3)) - both.vector.ravel()).max() < 1e-14


def test_a_sum_that_squares_to_one_but_is_not_unitary_stays_in_every_light_cone():
    run = Simulation(gg.State(gg.gates.pair(np.pi / 4)))  # (|00> + |11>) / sqrt(2)
    run.append_pauli_sum({"X0": np.cosh(0.5), "Y0": 1j * np.sinh(0.5)})  # e^0.5 |0><1| + e^-0.5 |1><0|
    assert run.expectation({"Z1": 1}) == pytest.approx(-np.tanh(1.0), abs=1e-12)


def test_a_unitary_sum_outside_the_light_cone_costs_nothing():
    run = Simulation(gg.State(gg.gates.pair(np.pi / 6)), max_branches=1)
    run.append_pauli_sum({"": 0.6, "X0": 0.8j})
    assert run.expectation({"Z1": 1}) == pytest.approx(0.5, abs=1e-12)
