"""The command line. Each command is a module with `configure(parser)`, `run(args)` and its help's `EPILOG`.

Nothing is imported until `main` is ready for Ctrl-C.
"""

import sys

COMMANDS = {
    "solve": "solve a model, and print, save or plot the result",
    "build": "compile a model into an importable package",
    "sweep": "solve a model for many values of a parameter",
    "fit": "fit parameters, orders or initial values to data",
    "response": "compute a model's frequency response",
    "equilibria": "find a model's equilibria and their stability",
    "lyapunov": "compute Lyapunov exponents",
    "basins": "find the attractors of a model and their basins",
    "tables": "print or export the coefficients of FHBVM(k,s)",
    "stability": "analyse the linear stability of FHBVM(k,s)",
}
INTERRUPTED = 130


def main(argv: "list[str] | tuple[str, ...] | None" = None) -> int:
    """Run one command, and return the exit status."""
    try:
        from .failures import run_reporting
        from .parser import parse

        return run_reporting(lambda: parse(list(sys.argv[1:] if argv is None else argv), COMMANDS))
    except KeyboardInterrupt:
        print("fhbvm-gen: error: interrupted", file=sys.stderr)
        return INTERRUPTED
