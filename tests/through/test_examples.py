"""The example links, with the real programs that they use."""

import json
import runpy
import sys

import numpy as np
import pytest

from tests.through.lines import EXAMPLES, Wire, ports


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


def demo(rig, size, example, **options):
    process = rig.run("demo", rig.file(size), "--through", example, "--seed", 1, "--json", **options)
    assert process.wait() == 0, process.stderr
    assert "warning" not in process.stderr
    return json.loads(process.stdout)


@pytest.mark.slow
def test_a_phone_call_beats_its_memoryless_capacity(rig, needs):
    needs("sox")
    result = demo(rig, 100 * 1024, EXAMPLES / "phone_call.py")
    assert result["rate"] > 1.15 * result["observed_capacity"] > 0.5
    assert result["round_trips"] <= 20
    assert (result["capacity"], result["efficiency"]) == (None, None)


@pytest.mark.slow
def test_a_modem_in_noise_slips_and_loses_little(rig, needs, tmp_path):
    needs("minimodem")
    seeded = tmp_path / "seeded_modem.py"
    seeded.write_text((EXAMPLES / "noisy_modem.py").read_text().replace("default_rng()", "default_rng(1)"))
    result = demo(rig, 20_000, seeded)
    assert result["rate"] > 0.9
    assert 10 <= result["slips"] <= 40
    assert result["observed_capacity"] == pytest.approx(result["rate"], abs=0.05)


@pytest.mark.slow
def test_a_serial_port_that_is_looped_back(rig):
    with ports(wire := Wire(flip=0.01, drop=0.001)) as (port,):
        result = demo(rig, 5_000, EXAMPLES / "serial_loopback.py", env={"SERIAL_PORT": port})
    assert result["channel_uses"] == result["feedback_bits"] == 8 * wire.carried
    assert result["slips"] > 0
    assert result["rate"] > 0.7
