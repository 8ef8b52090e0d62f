"""`python -m fhbvm_gen` is the `fhbvm-gen` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
