"""Files that are broken or could mean two things. None of them may be read as some other channel."""

import io
import os
import tracemalloc

import numpy as np
import pytest

from common.channel import Channel, ChannelError

ROWS = "0.5,0.25,0.25\n0.1,0.75,0.15\n"
MATRIX = "# name: P\n# type: matrix\n# rows: 2\n# columns: 2\n 0.9 0.1\n 0.2 0.8\n"

BROKEN = [
    ("", "empty"),
    (" \n\n", "empty"),
    ("# only a comment", "no matrix"),
    ("a,b,c\n", "no matrix"),
    ("0.7,0.2,0.1", "line 1 is 1 x 3"),
    ("0.7,O.2,0.1\n" + ROWS, "line 1 holds 'O.2'"),
    ("O.7,0.2,0.1\n" + ROWS, "line 1 holds 'O.7'"),
    ("0.7,0.2,abc\n" + ROWS, "line 1"),
    ("abc,0.3\n0.9,0.1\n0.2,0.8", "line 1 holds 'abc'"),
    ("0.9,0.1\n0.2,0.8\n0.7,abc", "line 3 holds 'abc'"),
    ("0.9 0.1\n0.2 0.8\nO.7 0.3", "line 3 holds 'O.7'"),
    ("low 0.9 0.1\nmid 0.2 0.8\nhigh 0.7 ?", "line 3 holds '[?]'"),
    ("sent a b\nlow 0.9\nmid 0.2 0.8\nhigh 0.7 0.3", "line 2 has one value"),
    ("a: [9, 1, 4, 2]\nb: [1, 7, 3, 3]", "line 1 holds '2]'"),
    ("0.9,0.1\n0.2,0.8\n0.7", "line 3 has one value"),
    ("0,9;0,1\n0,2;0,8\n0,1", "line 3 has one value"),
    ("x0,0.9,0.1\nx1,0.2,0.8\nx2,,", "line 3 has no values"),
    (",a,b\n0,0.9,0.1\n1,0.2,0.8\n2,,", "line 4"),
    ("1400,400,200\n5O,375,75", "line 2 holds '5O'"),
    ("NaN,NaN,NaN\n" + ROWS, "line 1 holds 'NaN'"),
    (ROWS + "NA,NA,NA", "line 3 holds 'NA'"),
    ("#DIV/0!,#DIV/0!,#DIV/0!\n" + ROWS, "line 1 holds '#DIV/0!'"),
    (ROWS + "1/0,0,0", "line 3 holds '1/0'"),
    (ROWS + "1e999,0,0", "line 3 holds '1e999'"),
    ("0.9,,0.1\n,0.9,0.1", "line 1 has an empty cell"),
    (",400,200\n50,375,75\n1,2,9", "line 1 has an empty cell"),
    ("# note\n\n0.7,0.2,0.1\n\n0.1,0.57,0.15", "line 5 sums to 0.82"),
    (",0,1,2\n0,0.7,0.2,0.1\n1,0.1,0.57,0.15", "line 3 sums to 0.82"),
    ("0,1,2\n0.7,0.2,0.1\n0.1,0.57,0.15", "line 3 sums to 0.82"),
    ("0.7,0.2,0.2\n" + ROWS, "line 1 sums to 1.1"),
    ("0.330,0.330,0.330\n" + ROWS, "line 1 sums to 0.99"),
    ("70%,20%,10%\n10%,57%,15%", "line 2 sums to 0.82"),
    ("70.5,19.5,10\n10,57,15", "line 2 sums to 82, not 100"),
    ("0.7,0.1\n0.2,0.57\n0.1,0.15", "column 2 sums to 0.82"),
    ("0.45,0.05\n0.1,0.4", "joint distribution"),
    ("9,1\n0,0", "line 2 sums to 0"),
    (ROWS + "second run\n" + ROWS, "separates line 4"),
    ("0 1 ... 8 9\n5 4 ... 3 2\n1 7 ... 3 2", "abbreviated"),
    ("[[9 1]\n ...\n [1 9]]", "line 2 is abbreviated"),
    ("[[0.9, 0.1],\n [0.2, 0.8]", "never closed"),
    ("[[0.9, 0.1],\n [0.2, 0.8]}", "line 2 has a }"),
    ("[[0.9, 0.1],\n [0.2, null]]", "line 2 holds 'null'"),
    ("[[true, false], [false, true]]", "holds 'true'"),
    ("[[9,,1], [1,,9]]", "comma with no value"),
    ("[[0.9, 0.1], [0.2, 0.7]]", "row 2 on line 1 sums to 0.9"),
    ("[[[0.9, 0.1], [0.2, 0.8]]]", "two dimensions"),
    ("[]", "empty"),
    ("[[], []]", "empty"),
    ("[" * 10_000, "too deeply"),
    ("P = [1-p p; p 1-p]", "holds '1-p'"),
    ("P = [9 1; 2 8];\nP(1, 1) = 5;", "line 2 has more after the matrix"),
    ("[[9, 1], [2, 8]]\n[[5, 1], [2, 8]]", "line 2 has more after the matrix"),
    ('{"name": "bench"}', 'needs a "matrix"'),
    ('{"matrix": "bsc:0.1"}', "list of rows"),
    ('{"matrix": [[1, 0], [0, 1]], "matrix": [[0, 1], [1, 0]]}', "repeats the key"),
    ('{"matrix": [[1, 0], [0, 1]], "input_pmf": [0.5, 0.4]}', "input_pmf on line 1 sums to 0.9"),
    ('{"matrix": [[1, 0], [0, 1]], "input_pmf": [0.5, 0.25, 0.25]}', "list of 2 probabilities"),
    ('[{"a": 0.9, "b": 0.1}, {"a": 0.2, "c": 0.8}]', "same keys"),
    (MATRIX + MATRIX, "2 matrices"),
    (MATRIX.replace("rows: 2", "rows: 3"), "declared as 3 x 2"),
    (MATRIX.replace("0.8", "0.6"), "line 6 sums to 0.8"),
    (MATRIX.replace("matrix", "sparse matrix"), "sparse matrix"),
]

AMBIGUOUS = [
    ("Bench link\n0 1\n0.9 0.1\n0.2 0.8", "line 2.*header or an input"),
    ("0,1,2\n5,2,1\n1,4,2", "header or an input"),
    (",0.25,0.75\na,0.9,0.1\nb,0.2,0.8", "line 1 has no label"),
    ("x,y,z\n0,5,3\n1,2,9", "labels or values"),
    ("0,90,15\n1,20,70", "labels or values"),
    ("0,7,0,2,0,1\n0,1,0,75,0,15", "decimal points"),
    ("0,0,3\n1,0,1\n1,1,2", "input, output and count"),
    ("0,0\n1,1\n0,0\n1,0\n1,1", "may be a log"),
    ("1400,400,200,2000\n50,375,75,500", "last column seems to hold totals"),
    ("1400,400,200\n50,375,75\n1450,775,275", "last row seems to hold totals"),
    ("700,100\n200,750\n100,150", "columns have equal totals"),
    ("1,1,0\n0,0,1", "counts, or the columns inputs"),
    ('{"0":{"0":90,"1":30},"1":{"0":15,"1":80}}', "inputs or outputs"),
]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(("text", "cause"), BROKEN + AMBIGUOUS, ids=lambda text: text[:40])
def test_the_cause_is_named(text, cause, read):
    with pytest.raises(ChannelError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x14\0", "xlsx.*CSV"),
        (b"MATLAB 5.0 MAT-file", "writematrix"),
        (bytes(range(256)), "binary"),
        (ROWS.encode("utf-16")[:-1], "cut short"),
        (npy(np.eye(2))[:-1], "cut short"),
        (npy(np.eye(2))[:20], "header"),
        (npy(np.eye(2)) * 2, "more than one array"),
        (npy(np.eye(2) + 0j), "complex"),
        (npy(np.ones(2)), "shape"),
        (
            npy(np.eye(2)).replace(b"(2, 2), }" + b" " * 16, b"(999999999, 999999999), }"),
            "limit is 256 x 256",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_binary_files(data, cause, read):
    with pytest.raises(ChannelError, match=cause):
        read(data)


def test_npy_is_never_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    with pytest.raises(ChannelError, match="never unpickled"):
        read(npy(np.array([[Trap()] * 2] * 2)))
    assert not (tmp_path / "sprung").exists()


def test_what_is_not_a_readable_file(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    (tmp_path / "loop").symlink_to("loop")
    causes = {".": "folder", "fifo": "pipe", "loop": "cannot read", "gone.csv": "No such file", "\0": "name"}
    for name, cause in (causes | {"/dev/zero": "device"}).items():
        with pytest.raises(ChannelError, match=cause):
            Channel.parse(str(tmp_path / name))


def test_an_oversized_file_is_not_even_read(tmp_path):
    path = tmp_path / "large.csv"
    path.touch()
    os.truncate(path, (16 << 20) + 1)
    tracemalloc.start()
    try:
        with pytest.raises(ChannelError, match="16 MiB"):
            Channel.parse(path)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text",
    [
        "1,0\n" * 257,
        "1,0\n" * 100_000,
        ("1," * 257 + "\n") * 2,
        ("1," * 9999 + "\n") * 2,
        str([[1, 0]] * 257),
    ],
    ids=["rows", "many rows", "columns", "many columns", "JSON"],
)
def test_too_many_symbols(text, read):
    with pytest.raises(ChannelError, match="limit is 256 x 256"):
        read(text)
