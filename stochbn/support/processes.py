"""A local worker process: its start, its calls, and its end."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

_SECONDS_TO_LEAVE = 5.0  # for an idle worker's exit handlers
_SECONDS_BETWEEN_LOOKS = 0.2  # of a worker at its parent


class WorkerTracebackError(Exception):
    """Shows where in a worker an exception was raised."""


class Answer(NamedTuple):
    """What a call `returned`, or the `error` that it ended in, and whether its worker `died`."""

    returned: Any = None
    error: BaseException | None = None
    died: bool = False


class Worker:
    """A process that loads one pickled function, and calls it on one argument at a time.

    `start` begins a process. One that dies is replaced. `ready` says whether the present process
    has loaded the function, and `busy` whether a call awaits its answer.
    """

    def __init__(self, start: Callable[..., Any], function: bytes) -> None:
        self._start, self._function = start, function
        self._lock, self._retired = threading.RLock(), False
        self._begin()

    def _begin(self) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        with theirs:
            self.process = self._start(_server(), theirs)
        self._supplied = self.ready = self.busy = False

    def restart(self) -> None:
        """End the process, with its call, and begin another."""
        with self._lock:
            end_process(self.process)
            self.connection.close()
            if not self._retired:
                self._begin()

    def retire(self) -> None:
        """End the process for good. Another thread may be waiting for its answer."""
        with self._lock:
            self._retired = True
            end_process(self.process)

    def send(self, argument: Any) -> None:
        """Begin a call."""
        if self.ready and not self.process.is_alive():  # no fault of this call's
            self.restart()
        self.busy = True
        with contextlib.suppress(OSError):  # `receive` will find that the process has died
            if not self._supplied:
                self._supplied = True
                self.connection.send_bytes(self._function)
            self.connection.send(argument)

    def receive(self, patience: float | None = None) -> Answer | None:
        """The call's answer; None after `patience` seconds without, or on becoming `ready`."""
        try:
            if patience is not None and not self.connection.poll(patience):
                return None if self.process.is_alive() else self._death()
            contents, trace = self.connection.recv()
        except (EOFError, OSError):
            return self._death()
        if trace is None and not self.ready:
            self.ready = True
            return None
        self.busy = False
        if trace is None:
            return Answer(pickle.loads(contents))
        if not self.ready:  # it has given up
            self.restart()
        return Answer(error=_rebuilt(contents, trace))

    def _death(self) -> Answer:
        process, during_call = self.process, self.ready
        with self._lock:
            process.join(_SECONDS_TO_LEAVE)
            self.restart()
        code = process.exitcode
        cause = f"got signal {-code}" if code < 0 else f"exited with status {code}"
        when = "during the call" if during_call else "before it had loaded its function"
        return Answer(error=RuntimeError(f"a worker {cause} {when}"), died=during_call)


def dismiss(workers: list[Worker]) -> None:
    """Let idle workers leave, and end the others."""
    for worker in workers:
        if worker.busy or not worker.ready:
            worker.retire()
        worker.connection.close()
    deadline = time.monotonic() + _SECONDS_TO_LEAVE
    for worker in workers:
        worker.process.join(max(deadline - time.monotonic(), 0))
        worker.retire()


def end_process(process: Any) -> None:
    """Kill a worker or a `subprocess.Popen`, if it still runs, and all the processes under it."""
    is_program = isinstance(process, subprocess.Popen)
    if not (process.poll() is None if is_program else process.is_alive()):
        return
    descendants = []
    with contextlib.suppress(Exception):  # that they cannot be listed must not spare the process
        import psutil

        descendants = psutil.Process(process.pid).children(recursive=True)
    with contextlib.suppress(OSError):
        os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    for descendant in descendants:
        with contextlib.suppress(Exception):  # it has ended meanwhile
            descendant.kill()
    (process.wait if is_program else process.join)()


def parent_watcher() -> Callable[[], None]:
    """Makes a worker leave with this process. As a closure, it needs no import of stochbn."""
    parent = os.getpid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    def begin() -> None:
        # On Windows a worker's parent may be a launcher, and an orphan keeps its parent's number.
        if os.name == "posix":
            threading.Thread(target=watch, daemon=True).start()

    return begin


def _rebuilt(contents: bytes, trace: str) -> BaseException:
    """A worker's exception or, if that does not survive pickling, one with the same text."""
    try:
        error: BaseException = pickle.loads(contents)
    except Exception:
        error = RuntimeError(trace.strip().splitlines()[-1])
    error.__cause__ = WorkerTracebackError(f"\n{trace}")
    return error


def _server() -> Callable[[Any], None]:
    """A worker's life. As a closure it is sent whole, so the worker need not import pandas."""

    def serve(connection: Any) -> None:
        import cloudpickle

        def report(error: BaseException) -> None:
            contents = b""
            with contextlib.suppress(Exception):
                contents = cloudpickle.dumps(error)
            connection.send((contents, "".join(traceback.format_exception(error))))

        if os.name == "posix":  # programs that the function starts must not keep the pipe open
            os.set_inheritable(connection.fileno(), False)
        with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):  # the run is over
            function = connection.recv_bytes()
            try:
                call = pickle.loads(function)
            except BaseException as error:
                connection.recv()
                return report(error)
            del function
            connection.send((b"", None))
            while True:
                argument = connection.recv()
                try:
                    connection.send((cloudpickle.dumps(call(argument)), None))
                except BaseException as error:
                    report(error)

    return serve
