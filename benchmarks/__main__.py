"""Run the benchmark's parts, and print each figure beside its target."""

import argparse
import os
import platform
import sys
from importlib import import_module

from .measure import Row, unit

PARTS = (
    "sweep",
    "small",
    "race",
    "ordinary",
    "scaling",
    "repeated",
    "inputs",
    "spectra",
    "dynamics",
    "equations",
    "large",
    "fields",
    "portable",
    "builds",
    "engines",
    "peak",
    "comparison",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}: choose from {', '.join(PARTS)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # times are for one core
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"A unit is {unit():.2f} s.")
    rows: list[Row] = []
    for name in parts:
        part = import_module(f".{name}", __package__)
        print(f"\n{part.__doc__}", flush=True)
        for row in part.rows():
            print(row, flush=True)
            rows.append(row)
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
