import numpy as np
import pytest

from common.scheme import _kernel
from common.scheme.coders import model_of
from shiftmatch import Channel

ONES = 2**64 - 1
PI = (0x243F6A8885A308D3, 0x13198A2E03707344, 0xA4093822299F31D0, 0x082EFA98EC4E6C89)


@pytest.mark.parametrize(
    ("counter", "key", "words"),
    [
        ((0, 0, 0, 0), (0, 0), "16554d9eca36314c db20fe9d672d0fdc d7e772cee186176b 7e68b68aec7ba23b"),
        ((ONES,) * 4, (ONES, ONES), "87b092c3013fe90b 438c3c67be8d0224 9cc7d7c69cd777b6 a09caebf594f0ba0"),
        (
            PI,
            (0x452821E638D01377, 0xBE5466CF34E90C6C),
            "a528f45403e61d95 38c72dbd566e9788 a5a1610e72fd18b5 57bd43b5e52b7fe6",
        ),
    ],
)
def test_philox_gives_the_published_answers(counter, key, words):
    assert " ".join(f"{word:016x}" for word in _kernel.philox_block(counter, key)) == words


def numpy_words(seed, purpose, block, count):
    """numpy's Philox steps its counter before each output, so it starts one short."""
    counter = ((block << 64) - 1) % 2**256
    return [
        int(word) for word in np.random.Philox(counter=counter, key=seed + (purpose << 64)).random_raw(count)
    ]


def test_shifts_and_pads_are_as_the_protocol_describes():
    assert _kernel.shifts(7, 3, 5, 9) == [(word >> 11) / 2**53 for word in numpy_words(7, 0, 3, 14)[5:]]
    pad = sum(word << 64 * i for i, word in enumerate(numpy_words(7, 1, 3, 6)))
    assert _kernel.pad(7, 3, 333) == pad % 2**333


def test_noise_follows_the_matrix_and_never_gives_an_impossible_output():
    channel = Channel([[0, 0.25, 0, 0.75, 0], [0.5, 0, 0.125, 0, 0.375], [0, 0, 1, 0, 0]])
    noise = _kernel.Noise(model_of(channel), 1, 0)
    for x, row in enumerate(channel.matrix):
        seen = np.bincount(list(noise.corrupt(bytes([x]) * 100_000)), minlength=5) / 100_000
        assert seen == pytest.approx(row, abs=0.006)
        assert not seen[row == 0].any()
    with pytest.raises(ValueError, match="outside the alphabet"):
        noise.corrupt(b"\0\3")
