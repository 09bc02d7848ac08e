"""The forecast of errors at fixed length, against runs of the kernel."""

import pytest

from common.channel import Channel
from common.scheme.coders import model_of
from common.scheme.fixed_length import Forecast
from common.scheme.trials import Experiment
from tests.scheme.marks import slow


@pytest.mark.parametrize(
    ("spec", "uses", "bits"),
    [
        slow("bsc:0.1", 200, 120),
        ("bsc:0.1", 200, 104),
        slow("bsc:0.1", 200, 85),
        slow("bsc:0.002", 200, 182),  # here the normal approximation is too low by half
        slow("bec:0.3", 150, 96),
        slow("z:0.5", 200, 50),
        slow("qsc:8:0.2", 50, 68),
    ],
)
def test_the_forecast_is_near_what_runs_give_or_on_the_safe_side(spec, uses, bits):
    channel = Channel.parse(spec)
    measured = Experiment(channel, bits, uses).run(0, 2000).errors / 2000
    assert 0.85 * measured < Forecast(model_of(channel), uses).block_error(bits) < 3 * measured
