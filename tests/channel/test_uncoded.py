"""The share of symbols that the best guess from the output alone gets wrong or cannot decide."""

import pytest

from common.channel import Channel
from common.channel.uncoded import corruptions


@pytest.mark.parametrize(
    ("channel", "share"),
    [
        (Channel.parse("bsc:0.1"), 0.1),
        (Channel.parse("bsc:0.9"), 0.1),
        (Channel.parse("bec:0.3"), 0.3),
        (Channel.parse("z:0.5"), 0.2),
        (Channel.parse("typewriter:5"), 1),
        (Channel([[0.7, 0.3, 0], [0, 0.3, 0.7]]), 0.3),  # an erasure, wherever its column stands
        (Channel([[0.6, 0.4], [0.4, 0.6]], input_pmf=[0.9, 0.1]), 0.1),  # the best guess is always 0
    ],
)
def test_the_corrupted_share(channel, share):
    corrupted = corruptions(channel.matrix, channel.input_pmf)
    assert channel.input_pmf @ (channel.matrix * corrupted).sum(axis=1) == pytest.approx(share)
