"""Where sweep points run: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from escengine._errors import InputError


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_pool(jobs: int) -> Iterator[tuple[Executor, int]]:
    # Forking a process that has Qt or BLAS threads can deadlock, and Windows cannot fork.
    pool = ProcessPoolExecutor(min(jobs, 61), multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool, jobs
    finally:
        # Python 3.11 has no public way to stop running work, and Cancel must not wait for it.
        workers = list((pool._processes or {}).values())
        for worker in workers:
            worker.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_pool(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'needs Dask; install the project with its extra, as in pip install ".[dask]"', "scheduler"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot connect to {address}: {error}", "scheduler") from None
    with client:
        yield client.get_executor(pure=False), max(2, sum(client.nthreads().values()))


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl+C means
    if hasattr(os, "nice"):
        os.nice(5)  # the window stays responsive while every core is busy
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
