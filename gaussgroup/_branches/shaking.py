"""Shaken inputs: the same numbers with other rounding errors, magnified. A sum that moves with them has lost digits."""

from __future__ import annotations

import numpy as np

from gaussgroup._core import law
from gaussgroup._core.law import Element
from gaussgroup._numerics.linalg import EPS
from gaussgroup._support.types import Array, Complex, Real

GAIN = 64.0  # errors as small as real rounding would often round away


def numbers(values: Array, rng: np.random.Generator) -> Array:
    return np.asarray(values * (1 + 4 * EPS * GAIN * rng.normal(size=values.shape)))


def frames(unitaries: Complex) -> Complex:
    return numbers(unitaries, np.random.default_rng(1))


def matrix(own: Element, rng: np.random.Generator | None) -> Real:
    """An element's M, which is shaken if there is a generator."""
    return own.M if rng is None else numbers(own.M + GAIN * (own.twin[:-2, :-2] - own.M), rng)


def element(own: Element, rng: np.random.Generator) -> Element:
    T = own.T.copy()
    T[:-2, :-2] = matrix(own, rng)
    return own._replace(T=T, charts=law.charts_at(own.structure, T, own.bits))
