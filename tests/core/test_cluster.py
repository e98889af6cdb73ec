"""A real Dask cluster, with worker processes on loopback."""

import os
import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import scene
from numpy.testing import assert_array_equal

import sklearn_texture as st
from sklearn_texture import cli
from sklearn_texture._core import engine

BIG = np.tile(scene((64, 500)), 8)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), os.pathsep)
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
            Client(cluster) as client,
        ):
            yield client


class Witness:
    """A dictionary that notes who runs it, and can take the first such worker down."""

    def __init__(self, folder, fatal):
        self.folder, self.fatal, self.client = folder, fatal, os.getpid()

    def shrink(self, image, noise_level):
        if os.getpid() == self.client:  # it plans on samples before it sends any tile
            return image / 2
        (self.folder / str(os.getpid())).touch()
        if self.fatal:
            try:
                (self.folder.parent / "died").touch(exist_ok=False)
            except FileExistsError:
                return image / 2
            os._exit(1)
        return image / 2


@pytest.mark.parametrize("fatal", [False, True])
@pytest.mark.parametrize("X", [[BIG], [scene(seed=k) for k in range(4)]], ids=["tiles", "images"])
def test_work_runs_on_the_workers_even_if_one_dies(client, tmp_path, X, fatal):
    (seen := tmp_path / "seen").mkdir()
    expected = st.MCADecomposer(texture=Witness(tmp_path, False)).transform(X)
    with joblib.parallel_config(backend="dask"):
        result = st.MCADecomposer(texture=Witness(seen, fatal)).transform(X)
    assert_array_equal(result, expected)
    assert any(seen.iterdir()), "the work did not reach the cluster"
    assert (tmp_path / "died").exists() == fatal
    client.wait_for_workers(2, timeout=60)


def test_the_command_takes_a_scheduler(client, tmp_path):
    np.save(tmp_path / "big.npy", BIG)
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    arguments = [
        str(tmp_path / "big.npy"),
        "-o",
        str(tmp_path),
        "--scheduler",
        client.scheduler.address,
    ]
    assert cli.main(["decompose", *arguments]) == 0
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= before + 4
    expected = st.AdaptiveHilbertDecomposer().decompose(BIG).cartoon
    assert_array_equal(np.load(tmp_path / "big_cartoon.npy"), expected)


@pytest.mark.parametrize(
    "name", ["AdaptiveHilbertDecomposer", "MCADecomposer", "StructureTextureInpainter"]
)
def test_a_task_carries_its_tile_alone(name, monkeypatch):
    sizes, spread = [], engine.spread

    def weigh(function, tasks, *rest):
        tasks = list(tasks)
        sizes.extend(len(pickle.dumps(task)) for task in tasks)
        return spread(function, tasks, *rest)

    monkeypatch.setattr(engine, "spread", weigh)
    image = BIG.copy()
    image[30:33, 100:120] = np.nan
    getattr(st, name)().transform([image])
    assert 0 < max(sizes) < image.nbytes / 2
