"""What the store keeps of a real twin is enough to compute the same again."""

import csv
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from hydrotwin.cli.main import build_app
from hydrotwin.twin import Twin
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_connectors.stores.packing import pack
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.paths import RECORDINGS
from tests.support.snapshots import T0


@pytest.fixture(scope="module")
def followed(layout, tmp_path_factory):
    """A minute with held, bad and missing readings, and a checkpoint 20 s before its end."""
    twin, folder = Twin(layout.plant), tmp_path_factory.mktemp("followed")
    frames = islice(Recording(RECORDINGS / "healthy.csv.gz", layout.plant), 600)
    with closing(open_store(StoreSettings(), folder)) as store:
        with closing(store.writer("alpine", layout)) as writer:
            for i, frame in enumerate(frames):
                frame.quality[3] = Quality.HELD if i % 5 else Quality.GOOD
                if i % 50 == 7:
                    frame.values[5:7], frame.quality[5:7] = np.nan, [Quality.BAD, Quality.MISSING]
                snapshot = twin.step(frame._replace(t=T0 + i / 10))
                writer.put(snapshot, twin.save() if i == 399 else None)
            assert writer.flush()
        yield store, twin


def test_a_twin_that_resumes_ends_in_the_very_same_state(followed, layout):
    store, uninterrupted = followed
    with closing(store.writer("alpine", layout)) as writer:
        resume = writer.resume()
    twin = Twin(layout.plant)
    twin.restore(resume.checkpoint.state)
    for frame in resume.frames:
        twin.step(frame)
    assert len(resume.frames) == 200
    assert pack(twin.save()) == pack(uninterrupted.save())


def test_an_export_replays_to_the_stored_estimates(followed, tmp_path):
    store, _ = followed
    recording, plant = tmp_path / "incident.parquet", tmp_path / "plant.yaml"
    for arguments in (
        ["export", store.folder, "alpine", "--out", recording, "--plant-file", plant],
        ["replay", plant, recording, "--out", tmp_path, "--probe", "surge_tank.level"],
    ):
        done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
    with (tmp_path / "states.csv").open() as file:
        replayed = [float(row["surge_tank.level"]) for row in csv.DictReader(file)]
    stored = store.history("alpine", ["surge_tank.level"]).probes["surge_tank.level"]
    assert_allclose(replayed, stored.mean, rtol=1e-7)
