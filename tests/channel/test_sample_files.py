"""The files in tests/data/channels."""

import subprocess
import sys
from pathlib import Path

import pytest

from common.channel import Channel, ChannelError

DATA = Path(__file__).parents[1] / "data" / "channels"
NOTICES = {
    "counts.csv": "divided each row by its sum",
    "columns-are-inputs.csv": "columns as inputs",
    "pandas-no-index.csv": "line 1 as a header",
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
    if path.name in NOTICES:
        (notice,) = caplog.messages
        assert NOTICES[path.name] in notice
    else:
        assert not caplog.messages


@pytest.mark.parametrize("path", sorted((DATA / "refused").iterdir()), ids=lambda path: path.name)
def test_a_refusal_names_the_file_and_the_cause(path, caplog):
    with pytest.raises(ChannelError, match=f"{path.name}: .*{CAUSES[path.name]}"):
        Channel.parse(path)
    assert not caplog.messages


def test_a_notice_is_one_line_on_standard_error_and_only_numpy_is_loaded():
    script = """if True:
        import sys
        before = set(sys.modules)
        from common.channel import Channel
        Channel.parse(sys.argv[1])
        print(*sorted({name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names))
    """
    command = [sys.executable, "-c", script, DATA / "same" / "counts.csv"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=DATA.parents[2])
    assert result.stdout.split() == ["common", "numpy"]
    assert result.stderr.count("\n") == 1
    assert "counts.csv: read whole numbers as counts" in result.stderr
