"""The amplitudes of the paper's figure 2, against the matrix exponentials that give M alone."""

from __future__ import annotations

import numpy as np
import scipy.linalg
from harness import Row, best_times

import gaussgroup as gg

POINTS = 200


def run() -> list[Row]:
    a, c = np.meshgrid(*2 * [np.linspace(0, 2 * np.pi, POINTS)])
    K = np.multiply.outer(a, [[0, 1], [1, 0]]) + np.multiply.outer(c, [[0, 1], [-1, 0]])
    f = np.array([[rho * np.cos(tau), rho * np.sin(tau)] for tau in np.radians([15, 45]) for rho in (0.1, 1, 5, 15)])
    stack = np.array(len(f) * [K])  # one for each panel; 2 x 2 is the cheapest that the baseline can be

    ours, baseline = best_times(
        lambda: gg.theory.log_amplitude_grid(gg.Bosons(1), stack, f[:, None, None], continuous=True),
        lambda: scipy.linalg.expm(stack),
        repeats=1,
    )
    work = f"Figure 2: eight panels of {POINTS} x {POINTS} amplitudes, with a continuous phase"
    return [Row(work, "`scipy.linalg.expm` on the same stack of K", ours, baseline, 20)]
