"""Quality and speed beside the peers, on one core: ``python benchmarks/peers.py [TASK ...]``.

A peer with a parameter gets its best value for each image, chosen with the truth in hand. This
library's methods run with their defaults. The output is a table for ``doc/benchmarks.rst``.
"""

import os
import sys

if hasattr(os, "sched_setaffinity"):  # before any library counts the cores
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from cases import Case, cases
from methods import METHODS, Method


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a call's result and its seconds."""
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def best(method: Method, case: Case) -> tuple[float, float, float]:
    """Return the PSNR, the detail and the seconds of the method's best setting."""
    runs = [timed(method.solve, case, value) for value in method.grid]
    return max((case.psnr(result), case.detail(result), seconds) for result, seconds in runs)


def main(tasks: list[str]) -> None:
    """Print one row for each task and method."""
    if unknown := set(tasks) - set(METHODS):
        sys.exit(f"No task {', '.join(unknown)}. Choose from {', '.join(METHODS)}.")
    print("task,method,mean PSNR,median lead,worst lead,detail,seconds")
    for task in tasks or METHODS:
        examples, scores = cases(task), {}
        for method in METHODS[task]:
            if not method.is_peer:
                method.solve(examples[0], None)  # compile
            scores[method] = np.array([best(method, case) for case in examples]).T
        rival = np.max([own[0] for method, own in scores.items() if method.is_peer], axis=0)
        for method, (psnr, detail, seconds) in scores.items():
            leads = (
                ","
                if method.is_peer
                else f"{np.median(psnr - rival):+.2f},{min(psnr - rival):+.2f}"
            )
            name = method.name if method.is_peer else f"**{method.name}**"
            sharp = f"{np.median(detail):.2f}" if task == "discs" else ""
            print(
                f"{task},{name},{psnr.mean():.2f},{leads},{sharp},{seconds.mean():.2f}", flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
