"""Running many independent jobs, in local processes or on a Dask cluster."""

import os
import pickle
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from latticecad._base.children import quit_with_parent
from latticecad._base.errors import InputError, LatticecadError, LatticecadWarning
from latticecad._base.threads import ONE_THREAD

Job = TypeVar("Job")
Result = TypeVar("Result")

_JOBS_A_WORKER = 3  # sent ahead, so that no worker waits for its next
_CHECK_SECONDS = 1.0
_CONNECT_SECONDS = 15
_NO_WORKER_SECONDS = 30  # long enough for a dead worker to be restarted


@dataclass(frozen=True)
class _Pool:
    """An executor with its number of workers.

    ``death`` is the error of a job whose process died. ``check`` raises if none can finish.
    """

    executor: Executor
    width: int
    death: type[Exception] = BrokenExecutor
    check: Callable[[], None] = lambda: None


def run_all(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Result | Exception]]:
    """Yield each job's index and its result or exception, as they finish.

    A process that dies fails every job that it held, and one that takes all the memory fails its
    neighbours. So a job that fails in an unforeseen way runs once more, alone.
    """
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError("give a number from 1 to 1024.", field="workers")
    waiting = deque(range(len(jobs)))
    suspects: deque[int] = deque()
    while waiting or suspects:
        alone = not waiting
        queue = suspects if alone else waiting
        processes = _processes(1 if alone else workers, len(queue))
        with processes if scheduler is None else _cluster(scheduler) as pool:
            at_once = 1 if alone else _JOBS_A_WORKER * pool.width
            for index, future in _finished(pool, function, jobs, queue, at_once):
                error = future.exception()
                if error is None:
                    yield index, future.result()
                elif not alone and not isinstance(error, LatticecadError):
                    suspects.append(index)
                elif isinstance(error, pool.death) or not isinstance(error, Exception):
                    yield index, LatticecadError("its process died, perhaps for lack of memory")
                else:
                    yield index, error


def _finished(
    pool: _Pool,
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    queue: deque[int],
    at_once: int,
) -> Iterator[tuple[int, Future[Result]]]:
    """Submit the queued jobs, ``at_once`` at a time, and yield each (index, future) when done.

    It stops when the queue is empty or the pool is broken.
    """
    running: dict[Future[Result], int] = {}
    while True:
        while queue and len(running) < at_once:
            try:
                running[pool.executor.submit(function, jobs[queue[0]])] = queue[0]
            except BrokenExecutor:
                break
            queue.popleft()
        if not running:
            return
        done = wait(running, _CHECK_SECONDS, FIRST_COMPLETED).done
        if not done:
            pool.check()
        for future in done:
            if future.cancelled():
                raise _lost("cancelled the jobs")
            yield running.pop(future), future


@contextmanager
def second_core(function: Callable[..., Result]) -> Iterator[Callable[..., Callable[[], Result]]]:
    """Yield ``start``, where ``start(*args)`` calls ``function`` in another process.

    ``start`` returns a function that waits for the result. The process imports the module of
    ``function`` in advance. Threads would not do: SciPy and VTK hold the GIL.
    If no process is available, ``function`` runs in this one when its result is asked for.
    """
    from multiprocessing import current_process

    import loky

    if loky.cpu_count() < 2 or current_process().daemon:
        yield lambda *arguments: partial(function, *arguments)
        return
    with _processes(1, 1) as pool:
        pool.executor.submit(callable, function)

        def start(*arguments: object) -> Callable[[], Result]:
            future: Future[Result] = Future()
            try:
                # Pickled now, since the caller may go on to change the arguments.
                future = pool.executor.submit(
                    _call, pickle.dumps((function, arguments), protocol=5)
                )
            except (BrokenExecutor, pickle.PicklingError, TypeError, AttributeError) as error:
                future.set_exception(error)
            # Whatever failed there is tried again here, and a real fault then shows itself.
            return lambda: function(*arguments) if future.exception() else future.result()

        yield start


def _call(pickled: bytes) -> Any:
    function, arguments = pickle.loads(pickled)
    return function(*arguments)


@contextmanager
def _processes(workers: int | None, jobs: int) -> Iterator[_Pool]:
    """Start a pool of local worker processes, and stop it afterwards."""
    import loky  # unlike multiprocessing, it does not run the user's script again in each worker

    width = min(workers or loky.cpu_count(), jobs)
    executor = loky.ProcessPoolExecutor(
        width, env=ONE_THREAD, initializer=_follow, initargs=(os.getpid(),)
    )
    try:
        yield _Pool(executor, width)
    finally:
        executor.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Set up a worker so that it leaves Ctrl-C to its parent, and quits if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    quit_with_parent(parent)


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise LatticecadError(
            'A scheduler needs Dask. In the latticecad folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LatticecadError(
            f"No Dask scheduler answered at {address!r} ({error}). Check the address."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:  # not yet an error: an adaptive cluster starts workers once it has jobs
            message = (
                f"The Dask scheduler at {address!r} has no workers. "
                f"Waiting up to {_NO_WORKER_SECONDS} s for one."
            )
            warnings.warn(message, LatticecadWarning, stacklevel=2)
        check = _WorkerCheck(client, address)
        yield _Pool(client.get_executor(pure=False), max(2, threads), KilledWorker, check)


@dataclass
class _WorkerCheck:
    """Raises an error once a Dask cluster has had no workers for too long.

    Dask itself holds jobs for ever when it has no worker to give them to.
    """

    client: Any
    address: str
    deadline: float | None = None

    def __call__(self) -> None:
        try:
            has_workers = self.client.status == "running" and bool(self.client.nthreads())
        except OSError:
            raise _lost("stopped answering") from None
        if has_workers:
            self.deadline = None
        elif self.deadline is None:
            self.deadline = time.monotonic() + _NO_WORKER_SECONDS
        elif time.monotonic() > self.deadline:
            remedy = f"Start some, with: dask worker {self.address}"
            raise _lost(f"has had no workers for {_NO_WORKER_SECONDS} s", remedy)


def _lost(what: str, remedy: str = "Check the cluster, and run this again.") -> LatticecadError:
    return LatticecadError(f"The Dask scheduler {what}. {remedy}")
