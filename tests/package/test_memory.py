"""The memory guard knows each limit that the system may set, and counts all that a result takes."""

import tracemalloc

import numpy as np
import pytest

from fhbvm_gen._templates import ram


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/jobs/7", "jobs/7/memory.max"),
        ("0::/jobs/7", "jobs/memory.max"),
        ("0::/hidden/by/the/container", "memory.max"),
        ("4:cpu,memory:/slurm/7", "memory/slurm/7/memory.limit_in_bytes"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_control_group_is_found(tmp_path, monkeypatch, line, file):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("200000000\n")
    (tmp_path / "own").write_text(f"7:pids:/other\n{line}\n")
    monkeypatch.setattr(ram, "GROUPS", tmp_path)
    monkeypatch.setattr(ram, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(ram, "_shared_memory", ram._shared_memory.__wrapped__)
    with pytest.raises(ValueError, match=r"0\.16 GB, and the limit here is 0\.1 GB"):
        ram.check_fits(2e7, "it", "less")


@pytest.mark.parametrize(
    "call",
    [
        lambda model, t: model.solve(1, t_eval=t),
        lambda model, t: model.solve(1, t_eval=t, wrt=["a", "b"]),
        lambda model, t: model.solve(1, t_eval=t, estimate_error=True),
        lambda model, t: model.solve_many(1, t_eval=t),
        lambda model, t: model.solve_many(1, t_eval=t[::500], params={"b": t[::1000]}),
    ],
)
def test_what_is_let_through_fits(brusselator, monkeypatch, call):
    t = np.linspace(0, 1, 10**6)
    tracemalloc.start()
    call(brusselator, t)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(brusselator._common.ram, "room", lambda: (0.95 * peak, "a test's"))
    with pytest.raises(ValueError, match="would take"):
        call(brusselator, t)
    monkeypatch.setattr(brusselator._common.ram, "room", lambda: (2 * peak, "a test's"))
    call(brusselator, t)
