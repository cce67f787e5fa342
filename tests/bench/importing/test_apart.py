"""An upload is read in another process, which is bounded in time and memory."""

import ctypes
import os
import sys
import time
from pathlib import Path

import pytest

from bench.errors import InputError
from bench.importing.from_files.labels import Pattern
from bench.importing.uploaded import apart
from bench.importing.uploaded.apart import run_apart
from bench.store.campaigns import origin


def test_a_job_runs_elsewhere_but_in_this_folder_and_in_this_person_s_name():
    assert run_apart(os.getpid) != os.getpid()
    assert run_apart(os.getpid) == run_apart(os.getpid)
    assert run_apart(Path.cwd) == Path.cwd()
    with origin.acting_from("the dashboard", "Night shift"):
        assert run_apart(origin.current) == "Night shift on the dashboard"


def test_bad_input_comes_back_as_such_and_a_fault_with_its_traceback():
    with pytest.raises(InputError, match="--pattern"):
        run_apart(Pattern, "nothing")
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        run_apart(divmod, 1, 0)


def test_a_job_that_takes_too_long_is_stopped_and_the_next_one_works():
    with pytest.raises(InputError, match="more than the limit of 1 s"):
        run_apart(time.sleep, 60, most_s=1)
    assert run_apart(abs, -1) == 1


def allocate(size):
    return len(bytes(size))


def test_a_job_gets_no_more_memory_than_is_allowed():
    is_wine = sys.platform == "win32" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")
    if is_wine or sys.platform == "darwin":
        pytest.skip("this system accepts the bound, and does not enforce it")
    assert run_apart(allocate, 2**20) == 2**20
    with pytest.raises(InputError, match="limit of 2 GB"):
        run_apart(allocate, apart.MOST_MEMORY_BYTES + 1)
