"""Starting a kernel for each page. Where forking is safe, it saves each the two seconds that its imports take."""

import json
import os
import subprocess
import sys
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import zmq
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

_OWN_KERNEL = [sys.executable, "-m", "ipykernel_launcher"]
# The server must import nothing from the folder it starts in. Python's -P would see to that, but each kernel would
# inherit the flag, and then not find the helper files beside its page.
_START_SERVER = """
import sys
sys.path = [folder for folder in sys.path if folder]
from survplan._publishing.fork_server import serve_kernels
serve_kernels()
"""


@dataclass
class ForkServer:
    """Our end of a running ``fork_server``."""

    process: Any
    lock: threading.Lock = field(default_factory=threading.Lock)

    def fork(self, arguments: list[str], folder: Path) -> int:
        with self.lock:
            print(json.dumps([arguments, str(folder)]), file=self.process.stdin, flush=True)
            if not (reply := self.process.stdout.readline()):
                raise OSError("no kernel could be started; the messages above say why")
            return int(reply)


@contextmanager
def fork_server(environment: Mapping[str, str]) -> Iterator[ForkServer | None]:
    """None on Windows, which cannot fork, and on macOS, whose system libraries may crash after one."""
    if sys.platform != "linux":
        yield None
        return
    command = [sys.executable, "-c", _START_SERVER]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    ) as process:
        yield ForkServer(process)


class PageKernel(AsyncKernelManager):
    """Encrypts its traffic where it can, since a kernel warns of each connection that is not encrypted."""

    server: ForkServer | None = None

    def __init__(self, **options: Any) -> None:
        if hasattr(AsyncKernelManager, "transport_encryption") and zmq.has("curve"):
            options["transport_encryption"] = "auto"
        super().__init__(**options)

    async def start_kernel(self, server: ForkServer | None = None, **options: Any) -> None:  # type: ignore[override]
        spec = self.kernel_spec
        has_own_settings = spec is None or spec.env or (options["cwd"] / "matplotlibrc").exists()
        if server and not has_own_settings:
            self.server, self.kernel_id = server, str(uuid.uuid4())
            self.provisioner = _Forking(kernel_id=self.kernel_id, kernel_spec=spec, parent=self)
        await super().start_kernel(**options)


class _Forking(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> Any:
        program, arguments = cmd[: len(_OWN_KERNEL)], cmd[len(_OWN_KERNEL) :]
        if program != _OWN_KERNEL:  # such as R, or another Python
            return await super().launch_kernel(cmd, **kwargs)
        self.pid = self.pgid = self.parent.server.fork(arguments, kwargs["cwd"])  # type: ignore[union-attr]
        self.process = _ForkedProcess(self.pid)  # type: ignore[assignment]
        return self.connection_info


@dataclass
class _ForkedProcess:
    """As much of ``subprocess.Popen`` as the provisioner uses."""

    pid: int
    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if Path(f"/proc/{self.pid}").exists() else 0

    def wait(self) -> int:
        return 0

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)
