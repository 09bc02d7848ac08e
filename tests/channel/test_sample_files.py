"""The files in tests/data/channels."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from common.channel import Channel, ChannelError

DATA = Path(__file__).parents[1] / "data" / "channels"
HARDER = json.loads((DATA / "harder" / "expected.json").read_text())
BARE = {
    "clean.csv",
    "numpy-print.txt",
    "numpy-savetxt.txt",
    "numpy.npy",
    "object.json",
    "percent.txt",
    "rows.json",
}
CAUSES = {
    "row-sum.csv": "line 2 sums to 0.82",
    "ragged.csv": "line 2 has two values, line 1 has three",
    "negative.csv": "line 1 holds a negative probability",
    "header-or-row.csv": "line 1, '0,1', may be a header or an input; .*y0,y1.*0.0,1.0",
    "no-capacity.csv": "output does not depend on its input",
}


@pytest.mark.parametrize("path", sorted((DATA / "same").iterdir()), ids=lambda path: path.name)
def test_every_way_of_saving_gives_the_same_channel(path, caplog):
    assert Channel.parse(str(path)).matrix.tolist() == [[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]]
    assert len(caplog.messages) == (path.name not in BARE)
    assert all("read 2 inputs (" in notice and "3 outputs (" in notice for notice in caplog.messages)


@pytest.mark.parametrize("name", HARDER)
def test_a_harder_file_is_read_rightly_or_has_no_reading(name):
    if matrix := HARDER[name]["matrix"]:
        np.testing.assert_allclose(Channel.parse(DATA / "harder" / name).matrix, matrix, atol=1e-9)
    else:
        with pytest.raises(ChannelError, match=r"line \d"):
            Channel.parse(DATA / "harder" / name)


@pytest.mark.parametrize(
    ("name", "inputs", "outputs", "left_out"),
    [
        ("same/titled.csv", "low high", "low high lost", ["line 1"]),
        ("same/clean.csv", "0 1", "0 1 2", []),
        ("harder/header-reversed.csv", "0 1", "1 0", []),
        ("harder/inputs-in-columns.csv", "x0 x1", "y0 y1 y2", []),
        ("harder/labels-gray.csv", "00 01 11 10", "00 01 11 10", []),
        ("harder/labels-in-records.json", "0 1", "y0 y1", []),
        ("harder/log-timed.csv", "0 1", "0 1", ["line 1", "column 1 ('timestamp')", "column 4 ('rssi')"]),
        ("harder/published-consonants.tsv", "m n p", "m n p", ["line 1", "line 8", "line 10", "'Total'"]),
    ],
)
def test_labels_are_kept_and_what_is_left_out_is_named(name, inputs, outputs, left_out, caplog):
    channel = Channel.parse(DATA / name)
    assert (channel.input_labels, channel.output_labels) == (tuple(inputs.split()), tuple(outputs.split()))
    assert all(place in "".join(caplog.messages).partition("left out")[2] for place in left_out)


@pytest.mark.parametrize("path", sorted((DATA / "refused").iterdir()), ids=lambda path: path.name)
def test_a_refusal_names_the_file_and_the_cause(path, caplog):
    with pytest.raises(ChannelError, match=f"{path.name}: .*{CAUSES[path.name]}"):
        Channel.parse(path)
    assert not caplog.messages


def test_a_notice_is_one_line_on_standard_error_and_only_numpy_is_loaded():
    script = """if True:
        import sys, traceback  # in Python 3.15, this loads a module that sys.stdlib_module_names omits
        before = set(sys.modules)
        from common.channel import Channel
        Channel.parse(sys.argv[1])
        print(*sorted({name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names))
    """
    command = [sys.executable, "-c", script, DATA / "same" / "counts.csv"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=DATA.parents[2])
    assert result.stdout.split() == ["common", "numpy"]
    assert result.stderr.count("\n") == 1
    assert "counts.csv: read 2 inputs (0, 1) and 3 outputs (0, 1, 2) from line 1 to line 2" in result.stderr
