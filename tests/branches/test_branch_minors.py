"""The compiled sums of Pfaffians against their definitions, on matrices that force each kind of pivot."""

import functools
import itertools

import numpy as np
import pytest

from gaussgroup._branches.descent import sum_trees
from gaussgroup._branches.elimination import chosen_minors, contract
from gaussgroup._branches.expansion import Group
from gaussgroup._branches.minors import Tree

KINDS = ["dense", "sparse", "graded"]


def antisymmetric(rng, size, kind):
    G = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    if kind == "sparse":
        G *= rng.random(G.shape) < 0.5
    if kind == "graded":
        G *= 10 ** rng.uniform(-2, 0, G.shape)
    return np.triu(G, 1) - np.triu(G, 1).T


def packed(G):
    return G.T[np.tri(len(G), k=-1, dtype=bool)]


def node(G, x):
    """The function of a set of rows that a matrix and bits stand for, by expansion along the first row."""

    @functools.cache
    def pfaffian(rows):
        terms = ((-1) ** k * G[rows[0], m] * pfaffian(rows[1 : k + 1] + rows[k + 2 :]) for k, m in enumerate(rows[1:]))
        return sum(terms) if rows else 1.0

    def value(y):
        rows = tuple(np.flatnonzero(x ^ y).tolist())
        return (-1) ** sum(int(x[:m].sum()) for m in rows) * pfaffian(rows)

    return value


def subsets(size):
    return np.array(list(itertools.product((False, True), repeat=size)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [1.0, 1e-20, 1e20])
def test_each_minor(kind, size):
    rng, wanted = np.random.default_rng(0), subsets(8)
    for flipped in (0.0, 0.5, 0.5):
        G, x = antisymmetric(rng, 8, kind), rng.random(8) < flipped
        found = np.exp(chosen_minors(packed(size * G), x, wanted) - (x ^ wanted).sum(axis=1) / 2 * np.log(size))
        assert np.allclose(found, list(map(node(G, x), wanted)), 1e-12, 1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize("modes", [5, 6])
def test_a_bra_leaves_the_sum_over_its_rows(kind, parity, modes):
    rng = np.random.default_rng(modes)
    G, bras = antisymmetric(rng, 4 + modes, kind), rng.normal(size=(3, modes, 2)) + 0j
    bras[1, 2], bras[2, :, 0] = [1, 0], 0
    bras[2, 0, 0] = 1
    whole, wanted = node(G, np.zeros(len(G), bool)), subsets(4)[subsets(4).sum(axis=1) % 2 == parity]
    for bra, *left, log in zip(bras, *contract(packed(G), 4, bras, parity), strict=True):
        weights = np.where(subsets(modes), bra[:, 1], bra[:, 0]).prod(axis=1)
        expected = [weights @ [whole(np.concatenate([y, rest])) for rest in subsets(modes)] for y in wanted]
        assert np.allclose(np.exp(log + chosen_minors(*left, wanted)), expected, 1e-12, 1e-12)


def group(rng, shape):
    """A quartet, or else two terms that take some of so many rows."""
    masks = np.outer([0, 1], 4 * [1]) == 1 if shape == "quartet" else rng.random((2, shape)) < 0.5
    return Group(rng.normal(size=2) + 1j * rng.normal(size=2), masks, np.arange(masks.shape[1]), 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shapes", [3 * ["quartet"], ["quartet", 3, 4], [2, 4, 3]])
def test_the_three_sums_of_a_tree_and_of_its_subtrees(kind, shapes):
    rng = np.random.default_rng(0)
    for flipped in 8 * [0.0, 0.2, 0.5]:
        groups = [group(rng, shape) for shape in shapes]
        tree = Tree.of(groups)
        G, x = antisymmetric(rng, len(tree.order), kind), rng.random(len(tree.order)) < flipped
        weights = np.prod(list(itertools.product(*(each.weights for each in groups))), axis=1)
        sets = map(np.concatenate, itertools.product(*(each.masks for each in groups)))
        terms = weights * list(map(node(G, x), sets))
        size = np.abs(terms).sum()
        for depth in range(3):
            parts = [sum_trees(packed(G)[None], x[None], part[:-1]) for part in tree.subtrees(depth)]
            value, moduli, squares = np.sum(parts, axis=0).ravel()
            assert abs(value - terms.sum()) < 1e-12 * (1 + size)
            assert size - 1e-12 <= moduli.real * (1 + 1e-12) <= 1.42 * size + 1e-12
            assert np.isclose(squares, np.abs(terms**2 / weights).sum(), 1e-12, 1e-12)
