"""Carry a Majorana operator around another on a chain of 100 modes.

The matrix M repeats after two rounds, but the operator U is then -1, and repeats only after four.
"""

import gaussgroup as gg

MODES = 100


def round_trip():
    """Move the first mode next to the last, braid them twice, and move it back."""
    circuit = gg.Circuit(gg.Fermions(MODES))
    way_there = [(j, j + 1) for j in range(MODES - 2)]
    for bond in way_there:
        circuit.append(gg.gates.fswap(), bond)
    for _ in range(2):
        circuit.append(gg.gates.braid(), (MODES - 2, MODES - 1))
    for bond in reversed(way_there):
        circuit.append(gg.gates.fswap(), bond)
    return circuit.unitary()


if __name__ == "__main__":
    U = round_trip()
    print("rounds  filled modes  amplitude")
    for rounds in range(1, 5):
        V = U**rounds
        outcome = V.likely_outcome()
        filled = ",".join(str(mode) for mode, n in enumerate(outcome) if n) or "none"
        print(f"{rounds:6}  {filled:>12}  {V.amplitude(outcome).real:+9.6f}")
