"""A channel is the same on every machine, and in every release."""

import base64
import json
import os
import pickle
import platform
import subprocess
import sys
import zlib

import numpy as np
import pytest

from common.channel import Channel
from shiftmatch import Encoder
from tests.channel.pinned import ROOT, channels, digest

MESSAGE = 3**300
NO_AVX512 = "X86_V4 AVX512_ICL AVX512_SPR AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL"
MACHINES = {
    "Haswell": {"NPY_DISABLE_CPU_FEATURES": NO_AVX512},
    "Nehalem": {
        "NPY_DISABLE_CPU_FEATURES": f"{NO_AVX512} X86_V3 AVX2 FMA3",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",  # libm has variants too
    },
}
DECODER = """if True:
    import json, sys
    from shiftmatch import Decoder
    from tests.channel.pinned import channels, digest
    results = []
    for channel, outputs in zip(channels(), json.load(sys.stdin), strict=True):
        decoder = Decoder(channel, bits=480, seed=7)
        for y in outputs:
            decoder.receive(y)
        results.append([digest(channel), decoder.estimate()[0]])
    print(json.dumps(results))
"""
# Channel([[1, 0], [0.5, 0.5]], input_pmf=[0.5, 0.5]), as release 0.1 pickled it.
PICKLED = """
    eJxtTz1LxEAQTaLHeXqCTayvPJutLYQgKQQDKfwDy2aTsIHsblg3YApBCz8C0934m+4H3B+wt7G30L2EEwRfMcPMvDdv5mH/7dL3
    BkDItZRaES6YUkVNqNR5USNM47GBKzx7xHtcwpRKZk11h3CqWtl0hHJtCiLb2lbMGNYhzKkpuFa31rTcOiVMBqbbpvKRssLEe8LY
    z/AFb3CZ+EmQBM8oZjDJbdcUW1FQnmP/Os73wL/ANE2vvx2GkHgWsz5ejPd/Rt4fvEe7jI4Gh7RSTWtpI0sUB+Joay6Of61dEfbx
    yb/SuZOW2rifK63wKtp8fIWL9RpmlLOG8cp2mLYZ+QHMXnc0
"""


def test_the_doubles_are_pinned():
    """If these change, ends of different releases no longer work out the same input pmf."""
    assert Channel.parse("z:0.3").input_pmf.tolist() == [0.5789993865929233, 0.4210006134070768]
    assert [digest(channel) for channel in channels()] == [
        "fcbd8205392a",
        "3fa125e48940",
        "1b3df6300258",
        "8992612582bb",
        "4ca50cd75258",
        "3e0a246dfaee",
        "e7121568d5c5",
        "a9462218c162",
        "bb2d59b8a6f6",
        "6cae32f2b7a5",
    ]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the kernels are those of x86")
@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.slow
def test_a_decoder_on_another_processor_gets_the_message(machine):
    noise, heard, expected = np.random.default_rng(5), [], []
    for channel in channels():
        encoder, edges = Encoder(channel, bits=480, message=MESSAGE, seed=7), channel.matrix.cumsum(axis=1)
        heard.append([])
        for chance in noise.random(int(900 / channel.capacity)):
            heard[-1].append(int(edges[encoder.send(), :-1].searchsorted(chance, side="right")))
            encoder.feedback(heard[-1][-1])
        expected.append([digest(channel), MESSAGE])
    environment = os.environ | MACHINES[machine] | {"OPENBLAS_CORETYPE": machine}
    command = [sys.executable, "-c", DECODER]
    answer = subprocess.check_output(command, input=json.dumps(heard), text=True, env=environment, cwd=ROOT)
    assert json.loads(answer) == expected


def test_a_channel_that_the_first_release_pickled_still_works():
    channel = pickle.loads(zlib.decompress(base64.b64decode(PICKLED)))
    assert channel.matrix.tolist() == [[1, 0], [0.5, 0.5]]
    assert (channel.capacity, channel.information) == pytest.approx((0.321928095, 0.311278124))
    assert channel.input_labels == channel.output_labels == ("0", "1")
    assert Encoder(channel, bits=8, message=3, seed=1).send() in (0, 1)
