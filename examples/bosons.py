"""Squeeze, rotate and squeeze N identical modes, and find the phase of <0|U|0>.

That amplitude is one over the square root of a determinant. The principal root, the one that NumPy returns, can have
the wrong sign.
"""

import numpy as np

import gaussgroup as gg

R, ANGLE = 2.0, 1.3


def sandwich(modes):
    circuit = gg.Circuit(gg.Bosons(modes))
    for gate in (gg.gates.squeeze(R), gg.gates.rotate(ANGLE), gg.gates.squeeze(R)):
        for mode in range(modes):
            circuit.append(gate, [mode])
    return circuit.unitary()


if __name__ == "__main__":
    one_mode = np.cosh(R) ** 2 + np.exp(2j * ANGLE) * np.sinh(R) ** 2  # the determinant for one mode
    print("modes  phase of <0|U|0>  closed form  principal root")
    for modes in (1, 2, 3, 4, 5, 200):
        phase = sandwich(modes).log_amplitude().imag
        exact = np.angle((one_mode**-0.5) ** modes)  # a root for each mode
        naive = np.angle((one_mode**modes) ** -0.5)  # one root of the whole determinant
        print(f"{modes:5}  {phase:16.10f}  {exact:11.10f}  {naive:14.10f}")
