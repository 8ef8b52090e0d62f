"""Builds go to a cache of the tests' own, which starts empty unless FHBVM_GEN_CACHE names one to keep."""

import os
import shutil
import signal
import tempfile

import pytest

import fhbvm_gen

os.environ["MPLBACKEND"] = "agg"
os.environ["FHBVM_GEN_CACHE_MB"] = "1e6"  # a full cache would drop the entries of earlier releases, which hold no lease
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with Ctrl-C ignored


def pytest_configure(config):
    if "FHBVM_GEN_CACHE" not in os.environ:  # parallel workers and subprocesses inherit it
        folder = os.environ["FHBVM_GEN_CACHE"] = tempfile.mkdtemp(prefix="fhbvm-gen-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture(scope="session")
def built():
    """`build`. Models share one compiled engine through the cache, unless a test asks for a specialised one."""
    return fhbvm_gen.build
