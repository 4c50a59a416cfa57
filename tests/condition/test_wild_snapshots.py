import json

import numpy as np
import pytest

from tests.support.condition import Bench, example


@pytest.mark.parametrize("name", ["fieschertal", "gletsch_oberwald", "pump_turbine", "ernen"])
def test_no_estimate_or_reading_stops_the_monitor_or_spoils_its_report(name):
    bench, random = Bench(example(name)), np.random.default_rng(0)
    for i in range(400):
        if random.random() < 0.3:
            for numbers, worst in (bench.values, 1e30), (bench.readings, (np.nan, 1e308)[i % 2]):
                sizes = random.choice([0, 1, 1, 10, 500, 1700, 2e7, 1e-300, worst], len(numbers))
                numbers[:] = sizes * random.choice([1, 1, 1, 1, -1], len(numbers))
        bench.step(
            period=random.choice([0.1, 30, 60, 60, 60, 1e5]),
            status=random.choice(["tracking", "uncertain"]),
        )
        if i % 40 == 0:
            json.dumps(
                [bench.report().model_dump(), [f.details for f in bench.findings]], allow_nan=False
            )
    bench.restart()
    assert np.isfinite(list(bench.monitor.totals().values())).all()
