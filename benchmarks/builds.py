"""Specialised builds, each from the command line but the large ones"""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from . import models
from .measure import ROOT, Row, in_units, seconds, specialised


def rows() -> Iterator[Row]:
    once = partial(seconds, budget=0, least=1)
    with TemporaryDirectory() as folder, patch.dict(os.environ, FHBVM_GEN_CACHE=folder):
        file, text, edits = Path(folder, "edited.py"), (ROOT / "examples/brusselator.py").read_text(), count(2)

        def command(*flags: str) -> None:
            words = [sys.executable, "-m", "fhbvm_gen", "build", str(file), "-o", str(Path(folder, "out"))]
            subprocess.run([*words, *flags], check=True, capture_output=True)

        def edit() -> None:
            file.write_text(text.replace("y: b * x", f"y: b * x / {next(edits)}"))
            command()

        assert "y: b * x" in text
        file.write_text(text)
        yield in_units("brusselator, empty cache", once(command), 9)
        yield in_units("brusselator, unchanged", seconds(command), 1)
        yield in_units("brusselator, one equation edited", seconds(edit), 3)
        yield in_units("heat equation, m = 1000", once(lambda: specialised(models.heat(1000))), 20)
        yield in_units("dense network of 200", once(lambda: specialised(models.network(200))), 60)
        with patch.dict(os.environ, FHBVM_GEN_CACHE=str(Path(folder, "empty"))):
            yield in_units("brusselator, portable, empty cache", once(partial(command, "--portable")), 20)
    tables = [sys.executable, "-m", "fhbvm_gen", "tables", "--alpha", "0.7"]
    time = seconds(lambda: subprocess.run(tables, check=True, capture_output=True))
    yield in_units("tables of FHBVM(22,22) to 50 digits", time, 1)
