"""Single messages in ``shiftmatch demo``, with real processes."""

import json
import re
from urllib.request import ProxyHandler, build_opener

import pytest
from click.testing import CliRunner

from shiftmatch.demo.command import demo
from shiftmatch.demo.opening import MESSAGE
from shiftmatch.demo.summary import of_message

SEEDS = ("--seed", 1, "--noise-seed", 1)
HELLO = ("demo", "--message", "Hello", "--channel", "bsc:0.11", *SEEDS)


def summary_of(process):
    return dict(line.split(maxsplit=1) for line in process.stdout.splitlines() if line)


def test_a_message_crosses_as_in_the_paper(rig):
    process = rig.run(*HELLO, "--block-length", 160)
    assert process.wait() == 0
    rows = summary_of(process)
    assert rows["message"] == '"Hello", 40 bits' and rows["decoded"].endswith("correct")
    assert rows["uses"].startswith("160,") and rows["rate"].startswith("0.2500 bits/use")
    assert process.stderr.count("best guess") == 1 and MESSAGE not in process.stderr


@pytest.mark.slow
def test_a_wrong_result_is_shown_and_has_status_1(rig):
    text, as_json = (rig.run(*HELLO, "--rate", 2, *more) for more in ([], ["--json"]))
    assert text.wait() == as_json.wait() == 1
    assert summary_of(text)["decoded"].endswith("WRONG")
    result = json.loads(as_json.stdout)
    assert (result["correct"], result["bits"], result["channel_uses"]) == (False, 40, 20)


@pytest.mark.slow
def test_a_result_may_be_longer_than_a_pipe_holds(rig):
    process = rig.run("demo", "--message", "\x01" * 8192, "--channel", "qsc:256:0", "--json")
    assert process.wait() == 0
    assert json.loads(process.stdout)["decoded"] == "\x01" * 8192


@pytest.mark.slow
def test_a_plain_demo_opens_with_a_message_and_sends_its_file_as_without_it(rig):
    plain, as_json = (rig.run("demo", *SEEDS, more) for more in ("--stay", "--json"))
    plain.says("until you press Ctrl-C")
    assert as_json.wait() == 0
    opening = plain.stderr.partition("\n\n")[0].splitlines()
    assert 9 <= len(opening) <= 11 and "S_i is" in opening[2] and "best guess" in opening[3]
    assert "[opening]" not in plain.stderr
    assert any(f'decoded "{MESSAGE}"' in line for line in opening)
    assert MESSAGE not in as_json.stderr
    assert summary_of(plain)["uses"].startswith(f"{json.loads(as_json.stdout)['channel_uses']:,},")
    url = re.search(r"stays at (\S+)", plain.stderr)[1]
    with build_opener(ProxyHandler({})).open(f"{url}metrics") as page:
        assert re.search(r'messages_total{outcome="correct"} 1\b', page.read().decode())


@pytest.mark.parametrize(("drift_to", "name"), [(None, "of capacity"), ("bsc:0.3", "of mean capacity")])
def test_the_summary_names_the_capacity_as_the_log_does(drift_to, name):
    decoding = {"decoded_hex": "61", "correct": True, "probability": 1, "scheme": "max-gain", "seconds": 1}
    figures = {"bits": 8, "channel_uses": 32, "guard_uses": 0, "rate": 0.25, "capacity": 0.5}
    listening = {"channel": "bsc:0.1", "drift_to": drift_to, "assumed": None, "unknown": False}
    assert dict(of_message(b"a", decoding | figures, listening))["rate"].endswith(f"50.00% {name}")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--message", ""], "empty"),
        (["--message", "é" * 4097], "too long"),
        (["--message", "Hello", "world"], "in quotes"),
        (["--message", "Hi", "--sparse"], "--sparse"),
        (["--message", "Hi", "--lanes", "2"], "--lanes"),
        (["--message", "Hi", "--block-length", "99", "--rate", "0.2"], "only one"),
        (["--message", "Hi", "--unknown"], "drop --unknown"),
        (["--message", "Hi", "--through", __file__], "--assume SPEC"),
        (["--scheme", "uniform-v"], "--message"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    result = CliRunner().invoke(demo, arguments)
    assert result.exit_code == 2 and cause in result.output
