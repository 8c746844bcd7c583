"""What every pool offers, and the pool that has no workers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

from stochbn import InputError
from stochbn.support import Floats

Call: TypeAlias = Callable[[Floats], Any]

SECONDS_BETWEEN_CHECKS = 1.0  # that the workers which are waited for still exist


class NoWorkersError(RuntimeError):
    """There is no worker to make the calls, and the time to wait for one is over."""


class Job(NamedTuple):
    """The points (n, d) of one call, and the rows or tickets by which the run knows them."""

    labels: list[int]
    points: Floats


class Finished(NamedTuple):
    """What a job's call `returned`, or the `error` that it ended in.

    `lost` marks an error that the point is to blame for but that the objective did not raise: the
    call took too long, or its worker died.
    """

    job: Job
    returned: Any = None
    error: BaseException | None = None
    lost: bool = False


class Pool(Protocol):
    """Runs jobs. `running` counts those that were submitted and are not yet collected."""

    @property
    def running(self) -> int: ...

    @property
    def size(self) -> int | None:
        """How many calls run at once, if that is known."""

    @property
    def queues(self) -> bool:
        """Whether to submit more jobs than can run at once."""

    def submit(self, job: Job) -> None:
        """Start a job."""

    def collect(self, deadline: float) -> list[Finished]:
        """Wait for news of the jobs, and return those that have finished, which may be none.

        A pool with no worker waits for one until the `deadline`, on the monotonic clock.
        """

    def recall(self) -> None:
        """Drop the jobs that have not begun."""


class InlinePool:
    """Makes each call in this process, when it is collected."""

    size, queues = 1, False

    def __init__(self, call: Call) -> None:
        self._call = call
        self.running = 0

    def submit(self, job: Job) -> None:
        self._job, self.running = job, 1

    def collect(self, deadline: float) -> list[Finished]:
        self.running = 0
        return [Finished(self._job, self._call(self._job.points))]

    def recall(self) -> None:
        self.running = 0


def pickled(call: Call) -> bytes:
    """A call as bytes for another process, even if it holds lambdas or a notebook's functions."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(call))
    except Exception as error:
        raise InputError(
            "the objective, its args or a constraint cannot be sent to another process, as "
            f"workers and timeout need ({error}); a ThreadPoolExecutor as executor sends nothing"
        ) from error


def timed_out(job: Job, seconds: float) -> Finished:
    """The end of a job that outlasted the time limit."""
    return Finished(job, error=TimeoutError(f"the call took more than {seconds:g} s"), lost=True)
