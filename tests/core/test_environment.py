"""Threads, forks, folders that cannot be written, and interruptions."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import DEFAULTS, hole, over, scene
from numpy.testing import assert_array_equal
from sklearn.base import clone
from threadpoolctl import threadpool_info

from sklearn_texture._kernels import flow
from sklearn_texture._solvers.common.parallel import workers

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@posix
@over(DEFAULTS)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_and_forks_give_the_same_result(estimator):
    estimator, X = clone(estimator).set_params(n_jobs=2), [np.where(hole(), np.nan, scene())] * 2
    expected = estimator.transform(X)
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(estimator.transform, [X] * 3))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        results.append(pool.apply_async(estimator.transform, [X]).get(120))
    assert_array_equal(results, [expected] * 4)


def test_it_runs_where_no_cache_can_be_written():
    code = """
import tempfile
def refuse(*args, **kwargs):
    raise PermissionError
tempfile.TemporaryFile = refuse  # how numba tries a folder; file modes do not stop root
import numpy as np, sklearn_texture as st
from sklearn_texture._kernels.total_variation import dual_steps
assert dual_steps.stats.cache_path is None
print(st.TotalVariation().shrink(np.eye(4), 9.0).mean().round(2))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0.25"


@posix
def test_an_interrupted_command_leaves_no_file(tmp_path):
    image = np.random.default_rng(0).random((2000, 2000), np.float32)
    image[::2, ::2] = np.nan
    np.save(tmp_path / "big.npy", image)
    command = [sys.executable, "-u", "-m", "sklearn_texture", "inpaint", "big.npy"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert "using --method" in process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        assert "Interrupted" in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["big.npy"]


@posix
def test_ctrl_c_inside_a_kernel_is_a_keyboard_interrupt():
    sums, wanted = np.ones((150, 150, 2, flow.LINKS), "f"), np.ones((150, 150), bool)
    flow.best_links(sums, wanted, 0.0, flow.LENGTHS, 6)  # compile first

    def work():
        threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
        with workers(1):
            while True:
                flow.best_links(sums, wanted, 0.0, flow.LENGTHS, 6)

    with pytest.raises(KeyboardInterrupt):
        work()


def test_blas_is_held_to_one_thread_from_any_thread_and_then_let_go():
    def counts():
        return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

    def inside():
        with workers(1):
            return counts()

    before = counts()
    with ThreadPoolExecutor(1) as thread:
        assert min(inside()) == min(thread.submit(inside).result()) == 1
    assert sorted(counts()) == sorted(before)
