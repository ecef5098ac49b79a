"""Where the method's tasks run: in this process, on its cores, or on the operator's cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import count
from operator import call
from typing import Any

from tieline.errors import InputError
from tieline.problems import ServiceError
from tieline.stopping import stop_if_asked, stopped_by
from tieline_agent.method.tasks import Mapper
from tieline_agent.settings import AgentSettings

PRELOADED = ["tieline_agent.method.refine", __name__]
DASK_CONNECT_S = 10.0
POLL_S = 0.2
JOBS_AT_ONCE = 256
"""Far more than the computations that an agent admits."""

log = logging.getLogger(__name__)


def open_mapper(settings: AgentSettings, stack: ExitStack) -> Mapper:
    """Closing the stack stops any workers. Raises InputError if a cluster cannot be used."""
    if settings.dask_scheduler:
        _connect(settings.dask_scheduler).close()
        return partial(_on_cluster, settings.dask_scheduler)
    if settings.workers == 1:
        return map
    pool = _Pool(settings.workers)
    stack.callback(pool.close)
    return pool.map


class _Pool:
    """Processes that start with the first task, and start again if one of them dies."""

    def __init__(self, workers: int) -> None:
        self._workers, self._lock = workers, threading.Lock()
        self._executor: ProcessPoolExecutor | None = None
        self._context, self._jobs = _context(), count(1)
        self._stopped = self._context.RawArray("q", JOBS_AT_ONCE)
        """Shared with the workers. A job that is to stop has its number at number % length."""

    def map(self, function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
        if len(tasks) < 2:
            return [function(task) for task in tasks]
        for _ in range(2):
            executor = self._running()
            try:
                return self._carry_out(executor, function, tasks)
            except BrokenProcessPool:
                log.warning("a worker process died")
                self._retire(executor)
        raise ServiceError("worker processes died twice; if memory is short, use fewer workers")

    def _carry_out(
        self, executor: ProcessPoolExecutor, function: Callable[[Any], Any], tasks: list[Any]
    ) -> list[Any]:
        job = next(self._jobs)
        try:
            futures = [executor.submit(_as_part_of, job, function, task) for task in tasks]
            for future in futures:
                while wait([future], POLL_S).not_done:
                    stop_if_asked()
                future.result()
            return [future.result() for future in futures]
        finally:
            self._stopped[job % JOBS_AT_ONCE] = job

    def close(self) -> None:
        if executor := self._executor:
            self._retire(executor)

    def _running(self) -> ProcessPoolExecutor:
        with self._lock:
            if self._executor is None:
                self._executor = ProcessPoolExecutor(
                    self._workers, self._context, _prepare_worker, (self._stopped,)
                )
            return self._executor

    def _retire(self, executor: ProcessPoolExecutor) -> None:
        with self._lock:
            if self._executor is executor:
                self._executor = None
        executor.shutdown(cancel_futures=True)


def _context() -> Any:
    """An agent has threads, so it must not fork. A fork server imports the mathematics once,
    and starts on that now, so that the first search need not wait for it."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    try:
        import_module("multiprocessing.forkserver").ensure_running()
    except OSError:  # The temporary folder's path may be too long for the server's socket.
        return multiprocessing.get_context("spawn")
    return context


_stopped_jobs: list[Any] = []
"""In a worker: its pool's shared array."""


@dataclass(frozen=True)
class _JobStopped:
    job: int

    def is_set(self) -> bool:
        return bool(_stopped_jobs[0][self.job % JOBS_AT_ONCE] == self.job)


def _as_part_of(job: int, function: Callable[[Any], Any], task: Any) -> Any:
    with stopped_by(_JobStopped(job)):
        stop_if_asked()
        return function(task)


def _prepare_worker(stopped_jobs: Any) -> None:
    from threadpoolctl import threadpool_limits

    _stopped_jobs.append(stopped_jobs)
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the agent's to handle.
    threading.Thread(target=_end_with_agent, daemon=True).start()


def _end_with_agent() -> None:
    if agent := multiprocessing.parent_process():
        agent.join()
        os._exit(1)


def _on_cluster(address: str, function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
    """A connection for each batch, so that the scheduler may restart between them."""
    with _connect(address) as client:
        # As a partial, a task is opaque: Dask would otherwise search it for futures.
        sealed = [partial(function, task) for task in tasks]
        futures = client.map(call, sealed, pure=False)
        while not all(future.done() for future in futures):
            stop_if_asked()  # Closing the connection drops the tasks that have not begun.
            time.sleep(POLL_S / 4)
        return list(client.gather(futures))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        cause = "Dask is not installed; install Tieline with its `dask` extra"
        raise InputError.at("dask_scheduler", cause) from None
    try:
        return Client(address, timeout=DASK_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError.at("dask_scheduler", f"cannot reach {address}: {error}") from None
