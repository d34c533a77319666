"""The parts that plan a sum of Gaussians. A poor plan changes no amplitude, so each is held to the least price."""

import itertools
import math

import numpy as np
import pytest
from qiskit.quantum_info import Operator, random_unitary
from qubit_oracle import brickwork
from scipy.linalg import expm

from gaussgroup_backends._recognition.blocks import Block
from gaussgroup_backends._recognition.sums import kernels, pairs
from gaussgroup_backends._recognition.sums.arrangement import Coupling, arrange
from gaussgroup_backends._recognition.sums.interactions import Interactions
from gaussgroup_backends._recognition.sums.normals import Normals
from gaussgroup_backends._recognition.sums.terms import STRING

I, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
SWAP, CZ = np.eye(4)[[0, 2, 1, 3]], np.diag([1, 1, 1, -1])


def rotation(angle, first, second):
    return expm(-1j * angle * np.kron(first, second))


def phase(angle):
    return np.diag([1, 1, 1, np.exp(1j * angle)])


def matchgate(seed):
    return Operator(brickwork(2, 3, seed)).data


HOP = rotation(0.2, X, X) @ rotation(0.15, Y, Y)

# Gates that keep parity, with their hops and the prices of following, crossing and leaping.
GATES = {
    "rxx": (rotation(0.2, X, X), (1, 0, 1, 1 + 2 * STRING)),
    "hop": (HOP, (2, 0, 1, 1 + 2 * STRING)),
    "cp": (phase(0.5), (0, 1, 1, 1 + 2 * STRING)),
    "cz": (CZ, (0, 1, 0, 2 * STRING)),
    "fsim": (HOP @ phase(0.5), (2, 1, 1, 1 + 2 * STRING)),
    "hop and cz": (HOP @ CZ, (2, 1, 0, 2 * STRING)),
    "swap": (SWAP, (0, 0, 1, 1 + 2 * STRING)),
}


def random_couplings(seed, n, count):
    rng = np.random.default_rng(seed)
    names = rng.choice(list(GATES), count)
    return [Coupling(k, *rng.permutation(n)[:2].tolist(), *GATES[g][1], g == "swap") for k, g in enumerate(names)]


def exchanged(order, p, q):
    order = list(order)
    order[p], order[q] = order[q], order[p]
    return tuple(order)


def passing(order, coupling, crossing):
    """The order after a block on a ring of strands, and the block's price."""
    p, q = order.index(coupling.a), order.index(coupling.b)
    near = abs(p - q) in (1, len(order) - 1)
    if crossing:
        return exchanged(order, p, q), coupling.cross if near else coupling.leap
    return order, coupling.follow + (0 if near else STRING * coupling.hops)


def least_price(n, couplings):
    """From the natural line, by every sequence of swaps and crossings."""
    prices = dict.fromkeys(itertools.permutations(range(n)), math.inf) | {tuple(range(n)): 0}
    swapped = {order: [exchanged(order, p - 1, p) for p in range(n)] for order in prices}
    for coupling in couplings:
        for _, order in itertools.product(range(n), swapped):
            prices[order] = min(prices[order], 1 + min(map(prices.get, swapped[order])))
        before, prices = prices, dict.fromkeys(prices, math.inf)
        for order, crossing in itertools.product(before, (False, True)):
            after, price = passing(order, coupling, crossing)
            prices[after] = min(prices[after], before[order] + price)
    return min(prices.values())


@pytest.mark.parametrize("seed", range(24))
def test_an_arrangement_costs_what_it_says_and_no_more_than_the_best_from_the_natural_line(seed):
    couplings = random_couplings(seed, 5, 12)
    least = least_price(5, couplings)
    for budget in (math.inf, least + 0.1):
        found = arrange(range(5), couplings, [], set(), budget)
        order, total = tuple(found.line), 0
        for coupling in couplings:
            for place in found.swaps.get(coupling.pair, ()):
                order, total = exchanged(order, place, (place + 1) % 5), total + 1
            order, price = passing(order, coupling, coupling.pair in found.crossings)
            total += price
        assert found.cost == pytest.approx(total, abs=1e-4)
        assert total <= least + 1e-9


def hops(*bonds):
    return [Coupling(k, a, b, *GATES["rxx"][1], False) for k, (a, b) in enumerate(bonds)]


def test_a_line_is_preferred_to_a_ring():
    found = arrange(range(4), hops((1, 2), (2, 3), (3, 0)), [], set(), math.inf)
    assert (found.cost, found.line) == (0, [0, 3, 2, 1])


@pytest.mark.parametrize("bond", [(7, 9), (1, 11), (0, 10)])
def test_a_swap_that_was_taken_out_is_put_back_far_along_the_ring(bond):
    ring = [(j, (j + 1) % 12) for j in range(12)]
    found = arrange(range(12), hops(*2 * ring, *3 * [bond]), [], set(), math.inf)
    assert found.cost == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("name", "a", "b", "price"), [("cp", 3, 4, 1), ("hop and cz", 1, 5, 2 * STRING)])
def test_strands_cross_at_a_gate_if_the_later_gates_ask_for_it(name, a, b, price):
    before, after = (4 * list(itertools.pairwise(line)) for line in (range(8), exchanged(range(8), a, b)))
    couplings = hops(*before, (a, b), *after)
    couplings[len(before)] = Coupling(len(before), a, b, *GATES[name][1], False)
    found = arrange(range(8), couplings, [], set(), math.inf)
    assert (found.cost, found.crossings) == (pytest.approx(price), {len(before)})


def test_a_strand_without_hops_makes_way_for_the_ends_to_meet():
    before, after = (5 * list(itertools.pairwise(line)) for line in (range(1, 7), [4, 5, 6, 1, 2, 3]))
    assert arrange(range(7), hops(*before, *after), [], set(), math.inf).cost == pytest.approx(3, abs=1e-4)


def test_the_line_suits_the_most_gates_if_the_earliest_mislead():
    line = [3, 0, 5, 1, 6, 2, 4]
    found = arrange(range(7), hops((0, 6), *4 * list(itertools.pairwise(line))), [], set(), 0)
    assert (found.line, found.apart, found.distant_hops) == (line, {0}, 1)
    assert found.cost == pytest.approx(STRING)


@pytest.mark.parametrize(("definite", "price"), [({2, 3, 4}, 0), ({0, 1, 5, 6}, 0), ({0, 2, 3}, STRING)])
def test_a_ring_within_the_line_closes_if_a_parity_is_known(definite, price):
    found = arrange(range(7), hops((0, 1), (2, 3), (3, 4), (4, 2), (5, 6)), [], definite, 0)
    assert found.cost == pytest.approx(price, abs=1e-4)


@pytest.mark.parametrize("name", GATES)
def test_the_prices_of_a_gate_that_keeps_parity(name):
    matrix, prices = GATES[name]
    blocks = [Block(gate + 0j, (0, 1), {}) for gate in (HOP, HOP, matrix, HOP, HOP)]
    couplings, broken = Normals(Interactions(blocks, 2, 1e-8), skipping=True, upright=False).couplings()
    assert couplings[2] == pytest.approx((2, 0, 1, *prices, name == "swap"))
    assert broken == 0


@pytest.mark.parametrize(
    ("matrix", "prices", "broken"),
    [
        (rotation(0.2, Z, X), (0, 0, math.inf, 3 * STRING), STRING),
        (rotation(0.2, X, I) @ HOP, GATES["hop"][1], STRING),
        (HOP @ rotation(0.2, X, I) @ HOP, (1, 1, 1.5, 1.5 + STRING), 1),
        (SWAP @ HOP @ rotation(0.2, X, I) @ HOP, (1, 1.5, 1, 1 + STRING), 1),
    ],
    ids=["a rotation", "a change of normal", "left out", "left out with a swap"],
)
def test_the_prices_of_a_gate_that_breaks_parity(matrix, prices, broken):
    gates = [(HOP, (0, 1)), (HOP, (2, 3))] * 2
    blocks = [Block(gate, wires, {}) for gate, wires in [*gates, (matrix, (1, 2)), *gates]]
    couplings, found = Normals(Interactions(blocks, 4, 1e-8), skipping=True, upright=False).couplings()
    assert (*couplings[4][3:7], found) == pytest.approx((*prices, broken))


@pytest.mark.parametrize(("angles", "axis"), [((0.1, 0.3, 0.2), 0), ((0.1, 0.3, 0.1), 1)])
def test_the_phase_of_a_gate_with_three_angles_is_its_odd_angle_or_else_its_least(angles, axis):
    gate = expm(-1j * sum(t * np.kron(P, P) for t, P in zip(angles, (X, Y, Z), strict=True)))
    normals = Normals(Interactions([Block(gate, (0, 1), {})], 2, 1e-8), skipping=True, upright=False)
    np.testing.assert_allclose(np.abs(normals.first), np.eye(3)[[axis, axis]], rtol=0, atol=1e-12)


def test_a_swap_is_split_off_only_if_that_makes_a_gate_weaker():
    angles = 3 * np.pi / 16 + np.array([-1e-3, 0, 1e-3])
    blocks = [Block(rotation(t, X, X) @ rotation(t, Y, Y), (0, 1), {}) for t in angles]
    assert Interactions(blocks, 2, 1e-8).swapped.tolist() == [False, False, True]


def test_the_axes_of_a_wide_rotation_are_its_letters_moved_to_the_start():
    gate = random_unitary(2, 0).data
    blocks = [*(Block(gate, (wire,), {}) for wire in range(3)), Block({((0, 1), (1, 2), (2, 3)): 0.3}, (0, 1, 2), {})]
    expected = [[np.trace(gate.conj().T @ P @ gate @ Q).real / 2 for Q in (X, Y, Z)] for P in (X, Y, Z)]
    np.testing.assert_allclose(Interactions(blocks, 3, 1e-8).axes[:, 0], expected, rtol=0, atol=1e-14)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize("seed", range(8))
def test_the_normals_of_a_strand_are_the_cheapest_of_all_sequences(seed):
    rng, n = np.random.default_rng(seed), 12
    directions, asked = unit(rng.normal(size=(4, 3))), rng.integers(4, size=(n, 2))
    conditions = np.cross(rng.normal(size=(n, 2, 3, 3)), directions[asked][:, :, None])
    prices, skips = rng.uniform(0, 0.8, (n, 2)), rng.uniform(1.1, 2, n)
    least = np.zeros(4)  # so far, for each direction that the normal may have next
    for k in range(n):
        own = [prices[k, asked[k] == direction].min(initial=np.inf) for direction in range(4)]
        least = np.minimum(np.minimum(least, least.min() + 1) + own, least.min() + skips[k])

    normals, events, _ = kernels.cheapest_normals(conditions, prices, skips, unit(rng.normal(size=(n + 2, 3))), 1e-8)
    total = 0
    for k in range(n):
        if events[k] == kernels.SKIPPED:
            total += skips[k]
            continue
        total += prices[k, np.abs(conditions[k] @ normals[k]).max(axis=1) < 1e-12].min() + (events[k] != kernels.KEPT)
        if k and events[k] == kernels.KEPT and events[k - 1] != kernels.SKIPPED:
            np.testing.assert_array_equal(normals[k], normals[k - 1])
    assert total == pytest.approx(least.min())


def test_the_search_has_room_for_every_option_of_every_state():
    prices = np.tile([0.03, 0.01, 0.02], (4, 1))
    search = kernels.cheapest_normals.py_func  # compiled code checks no index
    normals, events, _ = search(np.zeros((4, 3, 3, 3)), prices, np.full(4, 1.1), np.tile([0.0, 0.6, 0.8], (6, 1)), 1e-8)
    assert (normals.tolist(), events.any()) == (5 * [[0.0, 0.6, 0.8]], False)


def one_normal(conditions, prices, hint):
    n = len(prices)
    hints, skips = np.tile(hint, (n + 2, 1)), np.full(n, np.inf)
    normals, events, unique = kernels.cheapest_normals(conditions, prices, skips, hints, 1e-8)
    assert not events.any()
    return normals[0], unique[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_free_normal_is_as_near_to_its_hint_as_it_can_be(seed):
    rng = np.random.default_rng(seed)
    axis, hint = unit(rng.normal(size=(2, 3)))
    normal, unique = one_normal(rng.normal(size=(2, 1, 3, 1)) * axis, np.zeros((2, 1)), hint)
    np.testing.assert_allclose(normal, unit(hint - (hint @ axis) * axis), rtol=0, atol=1e-14)
    assert not unique


@pytest.mark.parametrize("options", [[0, 1], [1, 0]])
def test_a_hint_that_fits_is_kept_exactly_and_breaks_a_tie(options):
    rng = np.random.default_rng(0)
    directions = unit(rng.normal(size=(2, 3)))
    conditions = np.cross(rng.normal(size=(1, 2, 3, 3)), directions[options, None])
    normal, unique = one_normal(conditions, np.zeros((1, 2)), directions[0])
    np.testing.assert_array_equal(normal, directions[0])
    assert unique


@pytest.mark.parametrize(("noise", "count"), [(1e-9, 200), (0, 3)])
def test_small_errors_do_not_add_up_to_a_change_of_normal(noise, count):
    rng = np.random.default_rng(0)
    direction, hint = unit(rng.normal(size=(2, 3)))
    conditions = np.cross(rng.normal(size=(count, 1, 3, 3)), direction) + noise * rng.normal(size=(count, 1, 3, 3))
    normal, _ = one_normal(conditions, np.zeros((count, 1)), hint)
    best = np.linalg.svd(conditions.reshape(-1, 3))[2][-1]
    np.testing.assert_allclose(np.cross(normal, best), 0, rtol=0, atol=1e-13)


@pytest.mark.parametrize("angle", [0, 0.7, -2.5])
def test_the_controlled_phase_in_a_gate_that_keeps_parity(angle):
    found, G, defect = pairs.phase_and_matchgate(matchgate(0) @ phase(angle), 1e-8)
    assert (found, defect) == pytest.approx((angle, 0), abs=1e-14)
    np.testing.assert_allclose(G, matchgate(0), rtol=0, atol=1e-14)


def doublings_of_cosine_sine(V):
    before, s, t, after = pairs.cosine_sine(V, 1e-8)
    np.testing.assert_allclose(after @ rotation(s, Y, I) @ rotation(t, Y, Z) @ before, V, rtol=0, atol=1e-13)
    phases = [np.linalg.det(W[::3, ::3]) - np.linalg.det(W[1:3, 1:3]) for W in (before, after)]
    return np.count_nonzero(np.abs([*phases, np.sin(2 * s), np.sin(2 * t)]) > 1e-10)


@pytest.mark.parametrize("letters", [(X, I), (I, X), (Y, Z)], ids=["XI", "IX", "YZ"])
@pytest.mark.parametrize(("first", "last"), [(0, 0), (0.6, 0), (0, 0.6), (np.pi, 0), (0, np.pi)])
def test_a_rotation_between_matchgates_is_one_doubling_and_a_phase_one_more(letters, first, last):
    for seed in range(6):
        V = phase(last) @ matchgate(seed) @ rotation(0.3, *letters) @ matchgate(seed + 1) @ phase(first)
        assert doublings_of_cosine_sine(V) == 1 + bool(first or last)


def test_any_gate_is_four_doublings():
    assert doublings_of_cosine_sine(random_unitary(4, 0).data) == 4
