"""The line that the demo sends with no code."""

import pytest

from common.channel import Channel
from shiftmatch.demo.sample import uncoded

LINE = "Feedback cannot raise capacity, but it makes capacity easy to reach. " * 20


@pytest.mark.parametrize(
    ("spec", "bits_per_use", "right"),
    [
        ("bsc:0.1", 1, 0.9**8),
        ("bec:0.3", 1, 0.85**8),
        ("qsc:4:0.1", 2, 0.9**4),
        ("typewriter:5", 2, (5 / 8) ** 4),
        ("typewriter:4", 1, 1),
        ("typewriter:8", 2, 1),
    ],
)
def test_an_uncoded_line_fares_as_the_best_guesses_would(spec, bits_per_use, right):
    """The expected shares are those of random bytes, from which text differs a little."""
    result = uncoded(LINE, Channel.parse(spec), seed=1)
    assert result.bits_per_use == bits_per_use
    assert 1 - result.wrong_bytes / len(LINE) == pytest.approx(right, rel=0.35)
    assert (result.text == LINE) == (right == 1)
    assert result.text.count("?") < len(result.text) / 2
