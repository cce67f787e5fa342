"""What a runner needs from the operating system: signals that end it gently, and a PC kept awake.

It installs handlers for the process. What they switch off is up to the caller.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
_LAST_EVENTS = (2, 6)  # of a Windows console: its window is closed, or the PC shuts down


@contextmanager
def signals_set(interrupt: threading.Event, cut_off: Callable[[], None]) -> Iterator[None]:
    """Have Ctrl-C and the other signals to stop set `interrupt`, while the block runs.

    They only set a flag, so that a second one cannot cut short making the bench safe. `cut_off`
    is called, on another thread, when the process has only seconds left.
    """
    before = {
        number: signal.signal(number, lambda *_: interrupt.set()) for number in _signals_to_catch()
    }
    try:
        with _window_close_sets(interrupt, cut_off):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _signals_to_catch() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup, closing the terminal is meant to change nothing.
    return [
        number
        for number in numbers
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]


@contextmanager
def _window_close_sets(interrupt: threading.Event, cut_off: Callable[[], None]) -> Iterator[None]:
    """On Windows, end the stress when the console's window is closed or the PC shuts down.

    Windows ends a process as soon as its close handler returns, or else after about 5 s.
    """
    if sys.platform == "win32":
        import ctypes

        safe = threading.Event()

        def on_event(event: int) -> bool:
            if event in _LAST_EVENTS:
                interrupt.set()
                cut_off()
                safe.wait()
            return event in _LAST_EVENTS

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            safe.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield


@contextmanager
def kept_awake() -> Iterator[None]:
    """On Windows, keep the PC from going to sleep while the block runs."""
    if sys.platform == "win32":
        import ctypes

        continuous = 0x80000000
        system_required = 0x00000001
        set_state = ctypes.windll.kernel32.SetThreadExecutionState
        set_state(ctypes.c_uint(continuous | system_required))
        try:
            yield
        finally:
            set_state(ctypes.c_uint(continuous))
    else:
        yield
