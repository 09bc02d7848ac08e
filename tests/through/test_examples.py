"""The examples are real chains."""

import runpy
import sys

import numpy as np
import pytest

from tests.through.lines import EXAMPLES


@pytest.mark.parametrize(
    ("example", "cure"),
    [
        ("phone_call.py", "apt install sox"),
        ("noisy_modem.py", "apt install minimodem"),
        ("serial_loopback.py", "pip install pyserial"),
    ],
)
def test_a_missing_package_is_named(monkeypatch, example, cure):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(SystemExit, match=cure):
        runpy.run_path(EXAMPLES / example)


@pytest.mark.parametrize(("example", "program"), [("phone_call.py", "sox"), ("noisy_modem.py", "minimodem")])
def test_a_call_may_be_very_short(needs, example, program):
    needs(program)
    link = runpy.run_path(EXAMPLES / example)
    if "NOISE" in link:
        link["NOISE"].bit_generator.state = np.random.default_rng(1).bit_generator.state
    for count in (1, 7, 8, 41):
        assert count <= len(link["transmit"](np.ones(count, np.uint8))) < count + 8
