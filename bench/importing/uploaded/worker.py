"""The child process in which `apart.py` has uploaded files read. It ends when its parent does.

It takes pickled jobs on standard input, and gives pickled answers on standard output. Before the
first, it lowers its own priority and bounds its own memory.
"""

import ctypes
import faulthandler
import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bench.errors import InputError, StoreUnavailableError

_NICENESS = 5
_GRACE_S = 10.0


class Job(NamedTuple):
    """A call for the worker to make, which may take `most_s` seconds."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    folder: Path
    """The parent's working folder, from which relative paths count."""
    origin: str
    """Who asks, for whatever the job logs."""
    most_s: float


def main() -> None:
    """Do each job that comes on standard input, and answer on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    jobs = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # Whatever a library reads or prints must not get between the two.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    _restrain(int(sys.argv[2]))
    while True:
        try:
            job = pickle.load(jobs)
        except EOFError:
            return
        # The parent kills a job that is late. This ends one whose parent has died meanwhile.
        faulthandler.dump_traceback_later(job.most_s + _GRACE_S, exit=True, file=nowhere)
        answer = _answer_to(job)
        faulthandler.cancel_dump_traceback_later()
        answers.write(answer)
        answers.flush()


def _answer_to(job: Job) -> bytes:
    """Do a job, and pickle its result and its error, of which one is None."""
    from bench.store.campaigns.origin import acting_from

    try:
        os.chdir(job.folder)
        with acting_from(job.origin):
            return pickle.dumps((job.function(*job.arguments), None))
    except MemoryError:
        failure: Exception = MemoryError()
    except (InputError, StoreUnavailableError) as error:
        failure = _portable(error)
    except Exception:  # a fault of ours, whose traceback belongs in the server's log
        failure = RuntimeError(traceback.format_exc())
    finally:
        os.chdir(job.folder.anchor)  # Windows cannot delete a folder that a process stands in
    return pickle.dumps((None, failure))


def _portable(error: InputError | StoreUnavailableError) -> Exception:
    """Give the error itself if it survives pickling, and else a plain one with its words."""
    with suppress(Exception):
        pickle.loads(pickle.dumps(error))
        return error
    kind = InputError if isinstance(error, InputError) else StoreUnavailableError
    return kind(str(error))


def _restrain(most_bytes: int) -> None:
    """Make this process yield to others, and make an allocation beyond the bound fail."""
    if sys.platform == "win32":
        _limit_memory_on_windows(most_bytes)  # its priority was lowered as it was started
    else:
        import resource

        os.nice(_NICENESS)
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if hard == resource.RLIM_INFINITY or most_bytes < hard:
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, hard))


class _JobLimits(ctypes.Structure):
    """Windows' JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with its inner structures written out."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("most_processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("most_process_memory", ctypes.c_size_t),
        ("other_memory_figures", ctypes.c_size_t * 3),
    )


if sys.platform == "win32":
    _EXTENDED_LIMITS = 9
    _LIMIT_PROCESS_MEMORY = 0x100

    def _limit_memory_on_windows(most_bytes: int) -> None:
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _JobLimits(flags=_LIMIT_PROCESS_MEMORY, most_process_memory=most_bytes)
        kernel.SetInformationJobObject(
            job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))
