"""Read the table of `fhbvm-gen fit` as spectra: a column of frequencies, and one for each part of a response."""

import argparse
import math
import re
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from .._templates import UsageError, complex_values
from ..frequency.spectral_model import SpectralModel
from . import common
from .experiments import Experiments, experiments_in
from .measurements import Wanted

OMEGA = "omega"  # the name of the frequency's column, for --scale
IN_CYCLES = re.compile(r"Hz(?![a-z])|(?i:hertz|(?<![a-z])([kmgµμu]?hz|cps|rpm)(?![a-z]))")
IN_RADIANS = re.compile(r"rad\s*(/|\s|·|\*|\.|per)\s*s|angular|omega|ω", re.IGNORECASE)
PREFIXED = re.compile(r"(?<![A-Za-z])([kMmGµμu]Hz|rpm|RPM)")
NEGATED = re.compile(r"""['"(\s]*[-\N{MINUS SIGN}\N{EN DASH}]""")


def spectra_in(
    args: argparse.Namespace, model: SpectralModel, given: Collection[str], free: Collection[str]
) -> tuple[Experiments, dict[str, str]]:
    """Return the experiments and the headings, as `experiments_in` does."""
    flag = "--omega" if args.frequency is None else "--frequency"
    if sum(it is not None for it in (args.time, args.omega, args.frequency)) > 1:
        raise UsageError("--time, --omega and --frequency each choose the first column: give only one of them")
    if args.t0 != 0:
        raise UsageError(f"--t0 is for a record in time, and {flag} for a spectrum: leave it out")
    keys: dict[str, Any] = {
        part if len(model.inputs) == 1 else f"{part}/{u}": (part, u)
        for name in model.outputs
        for part in complex_values.parts_of(name)
        for u in model.inputs
    }
    levels = common.constants(args, model.inputs)
    own = argparse.Namespace(**vars(args) | {"time": args.omega or args.frequency, "constant": []})
    check = partial(_check_headings, keys, flag, common.single_values(args.scale, "--scale", (OMEGA, *keys)))
    wanted = Wanted(OMEGA, (), tuple(keys), (), model.params, flag)
    experiments, headings = experiments_in(own, wanted, given, free, check)
    for experiment in experiments.values():
        omega, data = experiment.pop("t") * (1 if flag == "--omega" else 2 * math.pi), experiment["data"]
        if not np.all(omega > 0):
            raise UsageError(f"{args.data}: a frequency is {omega.min():g}; keep the positive ones, with --between")
        experiment |= {"omega": omega, "data": {keys[name]: column for name, column in data.items()}, "inputs": levels}
    return experiments, headings


def _check_headings(
    parts: Collection[str], flag: str, scaled: dict[str, float], headings: dict[str, str], unused: list[str]
) -> None:
    """Refuse a column whose heading states another convention than the command, unless it is scaled."""
    for name in (name for name in parts if name not in scaled and NEGATED.match(headings.get(name, ""))):
        raise UsageError(
            f"the column {headings[name]!r} begins with a minus, so it seems to hold the negative of {name}: give "
            f'--scale "{name}=-1". If it does hold {name} itself, give --scale "{name}=1"'
        )
    lacking = [it for it in parts if it not in headings and any(it[2:] == other[2:] for other in headings)]
    for name, column in zip(lacking, filter(NEGATED.match, unused), strict=False):
        raise UsageError(
            f"no column feeds {name}, and the column {column!r} may hold its negative: give --column "
            f'"{name}={column}" --scale "{name}=-1". To fit without {name}, remove that column'
        )
    heading, is_angular, factor = headings[OMEGA], flag == "--omega", scaled.get(OMEGA, 1)
    if factor > 0 and abs(math.remainder(math.log10(factor), 1)) > 1e-6:  # it may hold 2 pi
        return
    if IN_CYCLES.search(heading) if is_angular else IN_RADIANS.search(heading) and not IN_CYCLES.search(heading):
        unit, other = ("cycles", "--frequency") if is_angular else ("radians", "--omega")
        raise UsageError(f"the column {heading!r} is in {unit}, and {flag} is not: choose it with {other} instead")
    if OMEGA not in scaled and (unit_found := PREFIXED.search(heading)):
        raise UsageError(
            f"the column {heading!r} is in {unit_found[0]}: give its factor to the model's unit, as in "
            f"--scale {OMEGA}=1000 from kHz to Hz"
        )
