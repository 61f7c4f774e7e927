"""A process that imports the libraries once, and forks a new kernel for each request. It is for Linux alone.

A request is a line of JSON on stdin, with the kernel's arguments and its folder. The reply is its process id.
"""

import json
import os
import signal
import sys


def _import_libraries() -> None:
    """Leave them as they would be if a kernel had imported them."""
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    import matplotlib.pyplot  # noqa: F401
    import pandas as pd
    import scipy.stats  # noqa: F401

    import survplan.papers  # noqa: F401

    pd.set_option("display.max_columns", 20)  # pandas takes any process with no kernel for a terminal


def serve_kernels() -> None:
    os.environ["JPY_PARENT_PID"] = str(os.getpid())  # so that no kernel outlives this process
    import numpy as np
    from ipykernel.kernelapp import IPKernelApp

    _import_libraries()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # an ended kernel then needs no waiting for
    for request in sys.stdin:
        if kernel := os.fork():
            print(kernel, flush=True)
            continue
        arguments, folder = json.loads(request)
        os.setsid()
        os.chdir(folder)
        os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        np.random.seed()  # noqa: NPY002  or every page would share one stream
        IPKernelApp.launch_instance(arguments)
        return
