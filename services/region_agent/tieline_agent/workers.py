"""Where the method's tasks run: in this process, on its cores, or on the operator's cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from operator import call
from typing import Any

from tieline.errors import InputError
from tieline.problems import ServiceError
from tieline_agent.method.tasks import Mapper
from tieline_agent.settings import AgentSettings

PRELOADED = ["tieline_agent.method.refine", __name__]
DASK_CONNECT_S = 10.0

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

    def map(self, function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
        if len(tasks) < 2:
            return [function(task) for task in tasks]
        for _ in range(2):
            executor = self._running()
            try:
                return list(executor.map(function, tasks))
            except BrokenProcessPool:
                log.warning("a worker process died")
                self._retire(executor)
        raise ServiceError("worker processes died twice; if memory is short, use fewer workers")

    def close(self) -> None:
        if executor := self._executor:
            self._retire(executor)

    def _running(self) -> ProcessPoolExecutor:
        with self._lock:
            if self._executor is None:
                self._executor = ProcessPoolExecutor(self._workers, _context(), _prepare_worker)
            return self._executor

    def _retire(self, executor: ProcessPoolExecutor) -> None:
        with self._lock:
            if self._executor is executor:
                self._executor = None
        executor.shutdown(cancel_futures=True)


def _context() -> Any:
    """An agent has threads, so it must not fork. A fork server imports the mathematics once."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    return context


def _prepare_worker() -> None:
    from threadpoolctl import threadpool_limits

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
        return list(client.gather(client.map(call, sealed, pure=False)))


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
