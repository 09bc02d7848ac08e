"""Outputs that were recorded from a `DataEncoder` must decode in every later release, on any machine.

Version 1's recordings are from release 0.2 (5f4298d). None may ever be made anew.
"""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from shiftmatch import Channel, DataDecoder, DataEncoder

FOLDER = Path(__file__).parents[1] / "data" / "recordings"
RECORDINGS = json.loads((FOLDER / "index.json").read_text())
ELSEWHERE = """
import json, random, sys
import numpy as np
from shiftmatch import Channel, DataDecoder

chance = random.Random(0)
for case in json.load(open("index.json")).values():
    told = Channel.parse(case["channel"]) if isinstance(case["channel"], str) else case["channel"]
    decoder = DataDecoder(told, case["size"], case["seed"], **case["options"])
    outputs = np.load(case["file"])[case["name"]]
    while len(outputs):
        count = int(10 ** chance.uniform(0, 3.5))
        decoder.receive(outputs[:count])
        outputs = outputs[count:]
    sys.stdout.buffer.write(decoder.data)
"""


def data_of(case):
    return hashlib.shake_128(case["name"].encode()).digest(case["size"])


@pytest.mark.parametrize("case", RECORDINGS.values(), ids=list(RECORDINGS))
def test_both_coders_do_what_they_did(case):
    told = Channel.parse(case["channel"]) if isinstance(case["channel"], str) else case["channel"]
    outputs, inputs = np.load(FOLDER / case["file"])[case["name"]], hashlib.sha256()
    decoder = DataDecoder(told, case["size"], case["seed"], **case["options"])
    decoder.receive(outputs)
    assert decoder.data == data_of(case)

    encoder = DataEncoder(told, data_of(case), case["seed"], **case["options"])
    while len(outputs):
        inputs.update(x := encoder.send())
        encoder.feedback(outputs[: len(x)])
        outputs = outputs[len(x) :]
    assert encoder.done
    assert inputs.hexdigest() == case["inputs"]


@pytest.mark.slow
def test_outputs_alone_suffice_in_pieces_in_another_process_on_another_blas():
    other = {
        "OPENBLAS_CORETYPE": "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": "AVX2 FMA3 X86_V3",
        "PYTHONPATH": str(FOLDER.parents[2]),
    }
    decoded = subprocess.check_output([sys.executable, "-c", ELSEWHERE], cwd=FOLDER, env=os.environ | other)
    assert decoded == b"".join(map(data_of, RECORDINGS.values()))
