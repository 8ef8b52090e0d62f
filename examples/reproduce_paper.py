"""Redraw the ten figures and the table of arXiv:2503.17719, and print what was measured.

    python examples/reproduce_paper.py [FOLDER] [--quick]

With pycaputo installed, its trapezoidal rule stands in for flmm2 in the work-precision diagrams.
"""

import argparse
import csv
from pathlib import Path

from matplotlib.figure import Figure
from paper import figures, trapezoidal
from tqdm import tqdm


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default="figures", help="where to write (default: figures)")
    parser.add_argument("--quick", action="store_true", help="give the trapezoidal rule only its shortest runs")
    options = parser.parse_args()
    try:
        options.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot write into {options.folder}: {error.strerror}. Name another folder")
    if not trapezoidal.AVAILABLE:
        print("To compare with the trapezoidal rule: pip install pycaputo")

    study = figures.Study(options.quick)
    with tqdm(figures.ALL, unit="figure") as bar:
        for number, draw in enumerate(bar, 1):
            bar.set_postfix_str(draw.__name__)
            figure = Figure(figsize=(7, 4.5), layout="constrained")
            draw(figure, study)
            figure.savefig(options.folder / f"figure_{number:02}_{draw.__name__}.png", dpi=150)

    for name, rows in {"work_precision": study.runs, "table_1": study.table}.items():
        with open(options.folder / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        print("", *("".join(f"{item:>16}" for item in row) for row in rows), sep="\n")
    print(f"\nThe figures and both tables are in {options.folder}")


if __name__ == "__main__":
    main()
