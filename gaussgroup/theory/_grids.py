"""The reference amplitude over an array of times or a grid of generators, with a continuous phase on request."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gaussgroup._core import affine, rules
from gaussgroup._core.exponential import exponential
from gaussgroup._numerics.bilinear import block_diagonal, group_defect, quadratic_matrix
from gaussgroup._support import checks
from gaussgroup._support.checks import TOLERANCE, largest
from gaussgroup._support.dispatch import rule
from gaussgroup._support.memory import require_memory
from gaussgroup._support.types import Complex, Indices, Real
from gaussgroup.errors import PrecisionError
from gaussgroup.hamiltonians import Hamiltonian
from gaussgroup.structures import Fermions, Structure, require_structure
from gaussgroup.theory._following import phase_gained, wrapped
from gaussgroup.unitary import GaussianUnitary


def _by_the_group_law(structure: Structure, X: Real, time: float, estimate: complex, continuous: bool) -> complex:
    """The value for a generator that the stack could not vouch for, or the error that ``evolve`` gives."""
    log = GaussianUnitary(exponential(structure, X, time)).log_amplitude()
    return _on_branch(structure, log, estimate) if continuous else log


@rule
def _on_branch(structure: Structure, log: complex, estimate: complex) -> complex:
    """The log with the whole turns of the stack's estimate."""
    turns = (estimate.imag - log.imag) / math.tau
    if not (math.isfinite(turns) and abs(math.remainder(turns, 1)) < 1e-2):
        raise PrecisionError(
            "the whole turns of the phase cannot be counted: squeezing is too strong, or the time too long, for "
            "double precision. Use continuous=False"
        )
    return log + 1j * math.tau * round(turns)


@_on_branch.register(Fermions)
def _(structure: Fermions, log: complex, estimate: complex) -> complex:
    return log  # a Pfaffian counts no turns; _continued does


@rule
def _continued(structure: Structure, X: Real, which: Indices, times: Real, phases: Real) -> Real:
    """The phases of exp(times X[which]), continued from time zero. The bosonic squarings have done that already."""
    return phases


@_continued.register(Fermions)
def _(structure: Fermions, X: Real, which: Indices, times: Real, phases: Real) -> Real:
    # Each time is reached from the one before it on the same ray, which starts at zero.
    rays = 2 * which + (times < 0)
    order = np.lexsort((np.abs(times), rays))
    which, stops, reached = which[order], times[order], phases[order]
    first = np.diff(rays[order], prepend=-1) != 0
    starts, before = np.where(first, 0.0, np.roll(stops, 1)), np.where(first, 0.0, np.roll(reached, 1))
    gained = X[which, -1, -2] * (stops - starts)
    for chunk in _chunks(structure, len(order)):
        gained[chunk] += phase_gained(structure, X[which[chunk], :-2, :-2], starts[chunk], stops[chunk])
    turns = np.cumsum(np.rint((before + gained - reached) / math.tau))
    earlier = np.append(0.0, turns)[first.nonzero()[0]][np.cumsum(first) - 1]
    result = np.empty_like(phases)
    result[order] = reached + math.tau * (turns - earlier)
    return result


def _chunks(structure: Structure, count: int) -> list[slice]:
    length = max(1, 2**16 // (2 * structure.modes + 2) ** 2)  # keeps the working arrays in cache
    return [slice(start, start + length) for start in range(0, count, length)]


def _change_of_frame(structure: Structure) -> Callable[[Real], tuple[Real, Real]]:
    """The map of affine generators into the frame of J, which also gives a sample of its own error."""
    from gaussgroup.theory._stacks import jittered  # loads numba

    if structure._standard is structure:
        return lambda X: (X, np.zeros_like(X))
    T = affine.homogeneous(structure._frame)
    twin = affine.jitter(T, group_defect(structure._form, structure._frame)[1])
    back, twin_back = affine.inverse(structure, T), affine.inverse(structure, twin)
    return lambda X: (back @ X @ T, twin_back @ jittered(X) @ twin - back @ X @ T)


def _sector_logs(structure: Structure, X: Real, which: Indices, times: Real, continuous: bool) -> Complex:
    from gaussgroup.theory._stacks import log_vacuum_amplitudes  # loads numba

    logs, framed = np.empty(len(times), complex), _change_of_frame(structure)
    for chunk in _chunks(structure, len(times)):
        logs[chunk], trusted = log_vacuum_amplitudes(structure, *framed(X[which[chunk]] * times[chunk, None, None]))
        for k in chunk.start + (~trusted).nonzero()[0]:
            logs[k] = _by_the_group_law(structure, X[which[k]], float(times[k]), complex(logs[k]), continuous)
    if continuous:
        logs.imag = _continued(structure, X, which, times, logs.imag)
    return logs


def _logs(structure: Structure, X: Real, t: ArrayLike, name: str, continuous: bool) -> Complex:
    """The logs for a grid of affine generators and times that broadcast with it."""
    grid, given = X.shape[:-2], checks.real_array(t, name)
    count = math.prod(_broadcast({"the grid": grid, name: given.shape}))
    require_memory(128 * count, f"a grid of {count} amplitudes", "use fewer points")
    which, times = np.broadcast_arrays(np.arange(math.prod(grid)).reshape(grid), given)
    X = X.reshape(-1, *X.shape[-2:])
    with np.errstate(over="ignore"):
        if not largest(np.abs(X).max(axis=(1, 2))[which] * times) < affine.LARGEST:
            raise affine.overflow()
    logs = np.zeros(count, complex)
    for part, _, xi in structure._sectors if count else ():
        coordinates = np.r_[xi, -2, -1]
        own = X[:, coordinates[:, None], coordinates]
        if xi.start:  # the first sector holds the constant
            own[:, -1, -2] = 0.0
        logs += _sector_logs(part, np.ascontiguousarray(own), which.ravel(), times.ravel(), continuous)
    if not continuous:
        logs.imag = np.where(np.isfinite(logs.real), wrapped(logs.imag), 0.0)
    return logs.reshape(times.shape)


def _broadcast(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        found = " and ".join(f"{shape} for {name}" for name, shape in shapes.items())
        raise ValueError(f"expected leading shapes that broadcast together; got {found}") from None


def _stack(value: ArrayLike, name: str, shape: tuple[int, ...]) -> Real:
    array = checks.real_array(value, name)
    if array.shape[-len(shape) :] != shape:
        raise ValueError(f"expected the shape of {name} to end in {shape}; got {array.shape}")
    if largest(array) >= affine.LARGEST:
        raise affine.overflow()
    return array


def log_amplitudes(hamiltonian: Hamiltonian, times: ArrayLike, *, continuous: bool = False) -> Complex:
    """log <J| exp(-itH) |J> for an array of times, as ``evolve(t).log_amplitude()`` gives it, errors included.

    The real part is the log of the modulus and the imaginary part is the phase; ``np.exp`` gives the amplitudes.
    Each time costs O(N^3 log |tK|).

    With ``continuous=True`` the phase is followed from t = 0, however far apart or unordered the times are. For bosons
    that is free. For fermions it takes at least |tK| adaptive steps of O(N^3). Where the path meets a zero of the
    amplitude (to within 1e-6 / |K| in t) the phase jumps, by whole turns that are not defined; if the amplitude stays
    within rounding of zero, it raises ``PrecisionError``.

    >>> H = gg.Hamiltonian(gg.Bosons(1), np.eye(2))
    >>> gg.theory.log_amplitudes(H, [1, 10, 100], continuous=True).imag.round(9)
    array([ -0.5,  -5. , -50. ])
    """
    if not isinstance(hamiltonian, Hamiltonian):
        raise TypeError(
            f"expected a Hamiltonian; got {type(hamiltonian).__name__}. For bare generators use log_amplitude_grid"
        )
    return _logs(hamiltonian.structure, hamiltonian._generator, times, "times", continuous)


def log_amplitude_grid(
    structure: Structure, K: ArrayLike, f: ArrayLike | None = None, t: ArrayLike = 1.0, *, continuous: bool = False
) -> Complex:
    """log <J| exp(t (K-hat + f-hat)) |J> for a grid of generators; see ``log_amplitudes``.

    K has the shape (..., 2N, 2N), the linear term f the shape (..., 2N) and t the shape (...); the leading shapes
    broadcast. With ``continuous=True`` each phase is followed along its own ray from t = 0. For bosons that makes it
    continuous over the whole grid; for fermions it jumps by whole turns behind a zero.

    >>> K = np.multiply.outer([0, np.pi, 2 * np.pi], [[0, 1], [-1, 0]])
    >>> (gg.theory.log_amplitude_grid(gg.Fermions(1), K, continuous=True).imag / np.pi).round(9) + 0
    array([0. , 0.5, 1. ])
    """
    size, form = 2 * require_structure(structure).modes, structure._form
    h = form.T @ _stack(K, "K", (size, size))
    linear = _stack(np.zeros(size) if f is None else f, "f", (size,))
    for part, _, xi in structure._sectors:
        rules.check_linear(part, linear[..., xi], "f")
    clean = block_diagonal(structure._squares, h - structure._squares * h.mT) / 2
    suspect = np.abs(h - clean).max(axis=(-2, -1)) > TOLERANCE / 4 * np.abs(h).max(axis=(-2, -1))
    for index in np.argwhere(suspect):
        name = f"h = unit lambda K{index.tolist() or ''}"
        quadratic_matrix(structure._squares, h[tuple(index)], name)  # raises, with the defect
    grid = _broadcast({"K": h.shape[:-2], "f": linear.shape[:-1]})
    count = math.prod(grid)
    require_memory(32 * count * (size + 2) ** 2, f"a grid of {count} generators", "use fewer points")
    X = np.zeros((*grid, size + 2, size + 2))
    X[..., :-2, :-2], X[..., :-2, -2], X[..., -1, :-2] = form @ clean, linear @ form.T, -linear / 2
    return _logs(structure, X, t, "t", continuous)
