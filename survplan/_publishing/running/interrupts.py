"""Ctrl-C: ending a build at once, with every process that it has started.

A ``KeyboardInterrupt`` would not do. Kernels never see the terminal's signal, so Python would wait for their pages to
finish; and Jupyter Book prints a traceback for it. Nothing needs tidying first: a page's outputs are stored whole or
not at all, and the next build writes again whatever this one left unfinished.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

# On Windows, Python handles no signal while it waits for a thread or a process. So each wait is cut into steps.
WAIT_STEP_SECONDS = 0.02

_EXIT_STATUS = 128 + signal.SIGINT  # 130, as a shell reports a program that Ctrl-C has ended
_STDERR = 2


@contextmanager
def stopping_on_ctrl_c() -> Iterator[None]:
    """Within this block Ctrl-C ends the program, unless the program ignores the signal or has its own handler."""
    in_main_thread = threading.current_thread() is threading.main_thread()  # no other thread may set a handler
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _stop_everything)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _stop_everything(signal_number: int, frame: FrameType | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second Ctrl-C must not break into this
    import psutil

    # Parents are listed before their children, so none lives to report the death of its kernel.
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            process.kill()
    # print() would fail if the signal had arrived during another print(), and sys.exit() would wait for the threads.
    os.write(_STDERR, b"\nInterrupted. The pages that had finished running are kept for the next build.\n")
    os._exit(_EXIT_STATUS)
