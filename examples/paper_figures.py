"""Redraw the three figures of Sun, Combes and Hackl, and a fermionic phase portrait, as PNG files.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
from pathlib import Path

import gaussgroup as gg

FIGURES = {
    "cocycle_in_time": gg.plot.cocycle_in_time,
    "bosonic_portraits": gg.plot.bosonic_portraits,
    "regions": gg.plot.regions,
    "fermionic_portraits": gg.plot.fermionic_portraits,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--resolution", type=int, help="points along each axis; by default 200, and 400 times")
    parser.add_argument("--dpi", type=float, default=150, help="pixels an inch; by default 150")
    arguments = parser.parse_args()
    options = {} if arguments.resolution is None else {"resolution": arguments.resolution}
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        for name, draw in FIGURES.items():
            path = arguments.folder / f"{name}.png"
            draw(**options).savefig(path, dpi=arguments.dpi)
            print(path)
    except (OSError, ValueError, ModuleNotFoundError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
