"""Checks of the arrays that must suit a structure: matrices of its group and algebra, and occupations."""

from __future__ import annotations

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import rules
from gaussgroup._numerics.bilinear import group_defect, quadratic_matrix, uncoupled
from gaussgroup._support import checks
from gaussgroup._support.checks import TOLERANCE, largest
from gaussgroup._support.types import Indices, Real
from gaussgroup.structures import Structure


def group_matrix(structure: Structure, M: ArrayLike, name: str = "M") -> tuple[Real, float]:
    """A checked matrix of the group, and its relative defect."""
    matrix = uncoupled(structure._squares, checks.real_array(M, name, (2 * structure.modes,) * 2), name)
    if largest(matrix) > 1e150:
        raise ValueError(f"expected the entries of {name} below 1e150; got {largest(matrix):.3g}")
    defect, relative = group_defect(structure._form, matrix)
    if relative > TOLERANCE:
        raise ValueError(
            f"expected {name} to preserve Lambda of {structure} (symplectic for bosons, orthogonal for fermions); "
            f"got a defect of {defect:.3g}. If that is rounding in the input, use structure.project({name})"
        )
    return matrix, relative


def algebra_matrix(structure: Structure, K: ArrayLike) -> Real:
    """A checked generator."""
    matrix = checks.real_array(K, "K", (2 * structure.modes,) * 2)
    return structure._form @ quadratic_matrix(
        structure._squares, structure._form.T @ matrix, "the h of the generator K = structure.generator(h)"
    )


def occupations(structure: Structure, value: ArrayLike | None, name: str) -> Indices:
    """Checked occupations. None is the vacuum, and a string such as "0110" has one digit for each mode."""
    if value is None:
        return np.zeros(structure.modes, np.intp)
    if isinstance(value, str):
        if not (value.isascii() and value.isdigit() and len(value) == structure.modes):
            raise ValueError(
                f"expected {name} to be a string of {structure.modes} digit(s), one for each mode with mode 0 first, "
                f"or a list of occupations; got {reprlib.repr(value)}"
            )
        value = [int(digit) for digit in value]
    numbers = checks.real_array(value, f"{name} (one occupation for each mode)", (structure.modes,))
    wrong = numbers[(numbers != np.rint(numbers)) | (numbers < 0) | (numbers > 2**31)]
    if wrong.size:
        raise ValueError(f"expected the occupations in {name} to be integers from 0 to 2^31; got {wrong[0]:g}")
    result = numbers.astype(np.intp)
    for part, modes, _ in structure._sectors:
        rules.check_occupations(part, result[modes], name)
    return result
