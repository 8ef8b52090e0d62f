"""`solve_many` on other processes, which share neither the caller's folder nor its files."""

import importlib
import itertools
import json
import multiprocessing
import os
import platform
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, WorkerPlugin
from pytest import approx

from fhbvm_gen.cli import main
from support import EXAMPLES, case, ctrl_c_after

B = {"b": np.linspace(2, 3, 41)}


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def cluster(tmp_path):
    """A client, and the processes of its two workers by name. Each process has a folder of its own."""
    with ExitStack() as stack:

        def start(name, command, *words):
            (tmp_path / name).mkdir()
            line = [sys.executable, "-m", f"distributed.cli.dask_{command}", "--host", "127.0.0.1", "--no-dashboard"]
            line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", tmp_path / "address.json", *words]
            process = stack.enter_context(subprocess.Popen(line, cwd=tmp_path / name))
            stack.callback(process.kill)
            return process

        start("scheduler", "scheduler", "--port", "0")
        options = "--no-nanny", "--nthreads", "1", "--local-directory", "."
        workers = {name: start(name, "worker", "--name", name, *options) for name in ("first", "second")}
        client = stack.enter_context(Client(scheduler_file=str(tmp_path / "address.json"), set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        watchdog = threading.Timer(180, client.close)  # a lost batch would be waited for without end
        watchdog.start()
        stack.callback(watchdog.cancel)
        yield client, workers


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Import a model's package from a folder of its own, with changes to its description."""
    monkeypatch.syspath_prepend(tmp_path)

    def copy_of(model, name, **changes):
        description = shutil.copytree(Path(model.__file__).parent, tmp_path / name) / "model.json"
        importlib.invalidate_caches()
        module = importlib.import_module(name)
        if changes:
            monkeypatch.setattr(module._spec, "json_text", json.dumps(json.loads(description.read_text()) | changes))
        return module

    return copy_of


def test_a_spawned_pool_gives_the_same_bits(brusselator, pool):
    remote = brusselator.solve_many(5, t_eval=[1, 5], params=B, executor=pool)
    assert np.array_equal(remote.y, brusselator.solve_many(5, t_eval=[1, 5], params=B).y)
    assert remote.y[-1, :, -1] == approx(case("brusselator").y[:, 0])


def test_failures_and_events_come_back_from_a_pool(decay, refilled, pool):
    assert decay.solve_many(4, t_eval=[4], params={"b": [3, 0]}, executor=pool).success.tolist() == [False, True]
    result = refilled.solve_many(1, t_eval=[1], params={"a": [0.2, 0.4]}, executor=pool)
    assert np.concatenate(result.t_events["end"]) == approx([0.2, 0.4])


def test_a_failure_in_another_process_is_caught_as_the_packages_own(decay, copy_of):
    model = copy_of(decay, "importable_decay")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, pytest.raises(model.SolveError):
        pool.submit(model.solve, 4, params={"b": 3}).result()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the extensions are those of x86-64")
def test_a_native_build_says_when_a_workers_cpu_cannot_run_it(brusselator, pool, copy_of):
    model = copy_of(brusselator, "built_elsewhere", cpu=["XOP", "AVX512F"])  # no CPU has both
    with pytest.raises(ImportError, match=r"which this CPU lacks.*--portable"):
        model.solve_many(5, t_eval=[5], params=B, executor=pool)


def test_a_portable_build_asks_nothing_of_a_workers_cpu(built, pool):
    model = built(EXAMPLES / "brusselator.py", portable=True)
    assert model._spec.description["cpu"] == []
    assert model.solve_many(5, t_eval=[5], executor=pool).y.ravel() == approx(case("brusselator").y[:, 0])


def capped(kind):
    os.environ["FHBVM_GEN_CPU"] = kind


class InTurn:
    """An executor whose workers take the batches in turn."""

    def __init__(self, pools):
        self.pools = itertools.cycle(pools)

    def submit(self, *task):
        return next(self.pools).submit(*task)


def test_an_ensemble_takes_the_best_variant_that_all_its_workers_have(built, pool):
    model, options = built(EXAMPLES / "brusselator.py", portable=True), {"t_eval": [50], "params": B, "workers": 2}
    if model._engine.library.BEST == 0:
        pytest.skip("this CPU runs the baseline alone")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), capped, ["baseline"]) as old:
        on_old, mixed = (model.solve_many(50, executor=it, **options).y for it in (old, InTurn([pool, pool, old])))
    here = model.solve_many(50, **options).y
    assert np.array_equal(model.solve_many(50, executor=pool, **options).y, here)
    assert np.array_equal(mixed, on_old) and not np.array_equal(on_old, here) and on_old == approx(here, rel=1e-7)


def test_dask_is_asked_for_its_workers_variants(built, cluster):
    model, (client, _) = built(EXAMPLES / "brusselator.py", portable=True), cluster
    options = {"t_eval": [50], "params": B}
    assert np.array_equal(model.solve_many(50, executor=client, **options).y, model.solve_many(50, **options).y)


def test_dask_workers_need_no_shared_files_and_a_killed_one_loses_no_member(brusselator, cluster, copy_of, tmp_path):
    client, workers = cluster
    model = copy_of(brusselator, "soon_removed")
    arguments = {"t_span": 50, "t_eval": [5, 50], "params": B}
    local = model.solve_many(**arguments)
    assert np.array_equal(model.solve_many(**arguments, executor=client).y, local.y)
    shutil.rmtree(tmp_path / "soon_removed")

    class Freeze(WorkerPlugin):
        """Hold the first worker in the middle of a batch, so that the run cannot end before it is killed."""

        def setup(self, worker):
            self.name_of_worker = worker.name

        def transition(self, key, start, finish, **_):
            if finish == "executing" and self.name_of_worker == "first":
                os.kill(os.getpid(), signal.SIGSTOP)

    client.register_plugin(Freeze())
    with ThreadPoolExecutor(1) as caller:
        running = caller.submit(model.solve_many, **arguments, executor=client)
        os.waitpid(workers["first"].pid, os.WUNTRACED)
        assert not running.done()
        workers["first"].kill()
        assert np.array_equal(running.result().y, local.y)


@pytest.mark.parametrize("kind", ["pool", "cluster"])
def test_ctrl_c_frees_the_workers(brusselator, kind, request):
    """Uninterrupted, each worker's first batch alone would take half an hour."""
    executor = request.getfixturevalue(kind)
    executor = executor[0] if kind == "cluster" else executor
    brusselator.solve_many(1, t_eval=[1], params=B, executor=executor)
    with ctrl_c_after(2.5), pytest.raises(KeyboardInterrupt):
        brusselator.solve_many(1e4, t_eval=[1e4], params={"b": np.full(10**6, 3.0)}, executor=executor, workers=2)
    assert [future.result(timeout=120) for future in [executor.submit(abs, -n) for n in range(4)]] == [0, 1, 2, 3]


def test_a_batch_that_runs_out_of_time_hands_back_the_rest(refilled, pool, monkeypatch):
    monkeypatch.setattr(refilled._ensemble.workers, "REMOTE_SECONDS", 0.0)
    options = {"t_eval": [1], "params": {"a": np.linspace(0.1, 2, 19)}, "workers": 1}
    here, there = refilled.solve_many(1, **options), refilled.solve_many(1, executor=pool, **options)
    assert np.array_equal(here.y, there.y, equal_nan=True)
    assert np.concatenate(there.t_events["end"]) == approx(np.linspace(0.1, 2, 19)[:9])


def test_a_sweep_runs_on_a_scheduler(cluster, capsys):
    client, _ = cluster
    words = ["sweep", str(EXAMPLES / "brusselator.py"), "--t-end", "5", "--vary", "b=2:3:9"]
    assert main([*words, "--scheduler", client.scheduler.address]) == 0
    last = np.array(capsys.readouterr().out.splitlines()[-1].split(","), float)
    assert last == approx([3, 0, *case("brusselator").y[:, 0]])
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 1
