"""`wearcast` processes that are forked from one that has loaded the code, which is most of what a command costs.

Each is still a process of its own, with its own process group, environment and output, and it ends as Python does.
"""

import gc
import json
import logging
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.config import Config
from stream_app.kafka.local.child_process import ChildProcess

# None of these may start a thread when it is imported, as polars does, or draw a random number.
IMPORTED = (
    "scipy.stats",
    "stream_app.cli.main",
    "stream_app.cli.kafka_input",
    "stream_app.notifier.running",
    "stream_app.reports.terminal",
    "stream_app.sources.mqtt.running",
    "stream_app.worker.launch",
)
_NUMBER_BYTES = 4


class Forked:
    """Behaves as a ChildProcess. The line brings its id and then its status, and closing the line kills it."""

    def __init__(self, line: socket.socket) -> None:
        self._line, self._reading = line, threading.Lock()
        self.pid = _receive(line)
        self.returncode: int | None = None

    def poll(self) -> int | None:
        with self._reading:
            if self.returncode is None and _is_readable(self._line, 0):
                self.returncode = _receive(self._line)
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        if self.returncode is None:
            _is_readable(self._line, timeout)
        if (status := self.poll()) is None:
            raise subprocess.TimeoutExpired("wearcast", timeout or 0)
        return status

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def end(self, grace_seconds: float = 0) -> None:
        if grace_seconds:
            self.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.wait(grace_seconds)
        self.kill()
        self.wait()
        self._line.close()


@contextmanager
def fork_server(environment: Mapping[str, str], config: str) -> Iterator[str]:
    """Gives its folder at once; commands wait until it is ready. They find the types in `config` already solved."""
    with TemporaryDirectory(prefix="wearcast-forks-") as folder:
        with socket.socket(socket.AF_UNIX) as door, Path(folder, "log").open("wb") as log:
            door.bind(f"{folder}/door")
            door.listen()
            command = [sys.executable, "-P", __file__, door.fileno(), config]
            server = ChildProcess(command, pass_fds=[door.fileno()], stdout=log, stderr=log, env=environment)
        try:
            yield folder
        finally:
            server.end()


def fork(
    server: str, program: str, arguments: Sequence[object], environment: Mapping[str, str], outputs: Sequence[Path]
) -> Forked:
    """As `python -c PROGRAM ARGUMENTS`, with standard output and standard error in those two files."""
    request = [program, list(map(str, arguments)), dict(environment), str(Path.cwd()), list(map(str, outputs))]
    try:
        (line := socket.socket(socket.AF_UNIX)).connect(f"{server}/door")
        line.sendall(json.dumps(request).encode() + b"\n")
        return Forked(line)
    finally:
        # A command that starts afresh would have printed this itself.
        assert not (said := Path(server, "log").read_text()), f"loading wearcast printed:\n{said}"


def _is_readable(line: socket.socket, seconds: float | None) -> bool:
    (watched := select.poll()).register(line, select.POLLIN)
    return bool(watched.poll(None if seconds is None else seconds * 1000))


def _receive(line: socket.socket) -> int:
    received = line.recv(_NUMBER_BYTES, socket.MSG_WAITALL)
    assert received, "the fork server has ended"
    return int.from_bytes(received, signed=True)


def _send(line: socket.socket, number: int) -> None:
    with suppress(OSError):
        line.sendall(number.to_bytes(_NUMBER_BYTES, signed=True))


def _serve(door: socket.socket) -> socket.socket:
    """Returns only in a child, with the line to whoever asked for it."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that ended children need no waiting for
    while True:
        line = door.accept()[0]
        if not os.fork():
            door.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.setsid()  # its process group will hold only itself and the command's processes
            return line
        line.close()


def _watch(line: socket.socket, pid: int) -> None:
    """Only a parent can learn a status, so each command has one. It kills them both once the line closes."""

    def report() -> None:
        _send(line, os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))

    _send(line, pid)
    threading.Thread(target=report).start()
    with suppress(OSError):
        line.recv(1)
    os.killpg(0, signal.SIGKILL)


def _become_a_command(line: socket.socket) -> str:
    """Gives the program to run."""
    with line, line.makefile("rb") as stream:
        program, arguments, environment, folder, outputs = json.loads(stream.readline())
        if pid := os.fork():
            _watch(line, pid)
    for descriptor, path in enumerate(outputs, 1):
        with Path(path).open("wb") as output:
            os.dup2(output.fileno(), descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[:] = ["wearcast", *arguments]
    return program


def _load(config: str) -> None:
    """The modules, and the compiled code."""
    logging.disable()  # the notice of compiling
    warm_up = runpy.run_module("stream_app.worker.warm_up", run_name="__main__")["warm_up"]
    warm_up(Config.model_validate(tomllib.loads(config)).types)
    logging.disable(logging.NOTSET)
    for name in IMPORTED:
        import_module(name)


if __name__ == "__main__":
    _load(sys.argv[2])
    gc.collect()
    gc.freeze()  # or each child's collector would copy every page
    exec(_become_a_command(_serve(socket.socket(fileno=int(sys.argv[1])))), {})
