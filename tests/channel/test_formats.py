"""Ordinary files, as people and programs write them."""

import io
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from common.channel import Channel
from shiftmatch.analysis.command import analyze

P = [[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]]
OCTAVE = "# Created by Octave 9.2.0, Mon Mar 04 10:00:00 2024 UTC <me@bench>\n"
OCTAVE_P = (
    "# name: P\n# type: matrix\n# rows: 2\n# columns: 3\n 0.69999999999999996 0.2 0.1\n 0.1 0.75 0.15\n\n\n"
)

PLAIN = {
    "R write.csv": '"","V1","V2","V3"\n"1",0.7,0.2,0.1\n"2",0.1,0.75,0.15\n',
    "R write.csv2": '"";"V1";"V2";"V3"\n"1";0,7;0,2;0,1\n"2";0,1;0,75;0,15\n',
    "R write.csv, no row names": '"0","1","2"\n0.7,0.2,0.1\n0.1,0.75,0.15\n',
    "R write.table": '"V1" "V2" "V3"\n"1" 0.7 0.2 0.1\n"2" 0.1 0.75 0.15\n',
    "R write.table, numbered": '"0" "1" "2"\n"0" 0.7 0.2 0.1\n"1" 0.1 0.75 0.15\n',
    "R write.table, no column names": '"1" 0.7 0.2 0.1\n"2" 0.1 0.75 0.15\n',
    "R print": "     [,1] [,2] [,3]\n[1,]  0.7 0.20 0.10\n[2,]  0.1 0.75 0.15\n",
    "Octave save -text": OCTAVE + OCTAVE_P,
    "Octave save -ascii": " 7.00000000e-01 2.00000000e-01 1.00000000e-01\n 1.00000000e-01 7.5e-01 1.5e-01\n",
    "MATLAB display": "P =\n\n    0.7000    0.2000    0.1000\n    0.1000    0.7500    0.1500\n",
    "MATLAB lines": "clear;\nP = [0.7, 0.2, 0.1  % first\n     0.1, 0.75, ...\n 0.15];\n",
    "MATLAB opening line": "P = [ ...\n  7/10 1/5 1/10;\n  1/10 3/4 3/20;\n];",
    "MATLAB transposed": "P = [.7 .1; .2 .75; .1 .15]';",
    "numpy repr": "array([[0.7 , 0.2 , 0.1 ],\n       [0.1 , 0.75, 0.15]], dtype=float32)",
    "numpy source": "import numpy as np\n\nP = np.array([\n  [.7, .2, .1],  # x = 0\n  [.1, .75, .15],\n])\n",
    "numpy wrapped": "[[0.7  0.2\n  0.1 ]\n [0.1  0.75\n  0.15]]",
    "numpy scalars": "[[np.float64(0.7), np.float64(0.2), np.float64(0.1)], array([0.1, 0.75, 0.15])]",
    "numpy savetxt header": "# y0,y1,y2\n0.7,0.2,0.1\n0.1,0.75,0.15\n# end\n",
    "Python tuples": "((0.7, 0.2, 0.1), (0.1, 0.75, 0.15))",
    "Python dict": "{'matrix': [[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]], 'input_pmf': None}",
    "Mathematica": "{{0.7, 0.2, 0.1}, {0.1, 0.75, 0.15}}",
    "pandas named index": "x,0,1,2\n0,0.7,0.2,0.1\n1,0.1,0.75,0.15\n",
    "pandas named columns": ",a,b,c\n0,0.7,0.2,0.1\n1,0.1,0.75,0.15\n",
    "pandas reset index": ",index,0,1,2\n0,0,0.7,0.2,0.1\n1,1,0.1,0.75,0.15\n",
    "pandas levels": ",-1.5,0.0,1.5\n-1,0.7,0.2,0.1\n1,0.1,0.75,0.15\n",
    "pandas print": "     0     1     2\n0  0.7  0.20  0.10\n1  0.1  0.75  0.15\n",
    "pandas crosstab print": "y    0     1     2\nx\n0  0.7  0.20  0.10\n1  0.1  0.75  0.15\n",
    "pandas columns": '{"0":{"0":0.7,"1":0.1},"1":{"0":0.2,"1":0.75},"2":{"0":0.1,"1":0.15}}',
    "pandas index": '{"0":{"0":0.7,"1":0.2,"2":0.1},"1":{"0":0.1,"1":0.75,"2":0.15}}',
    "pandas split": '{"columns":[0,1,2],"index":[0,1],"data":[[0.7,0.2,0.1],[0.1,0.75,0.15]]}',
    "pandas records": '[{"a":0.7,"b":0.2,"c":0.1},{"c":0.15,"a":0.1,"b":0.75}]',
    "pandas lines": '{"x":"lo","a":0.7,"b":0.2,"c":0.1}\n{"x":"hi","a":0.1,"b":0.75,"c":0.15}\n',
    "pandas table": '{"schema":{"fields":[{"name":"index"}],"primaryKey":["index"]},"data":'
    '[{"index":0,"0":0.7,"1":0.2,"2":0.1},{"index":1,"0":0.1,"1":0.75,"2":0.15}]}',
    "JSON strings": '[["0,7", "20%", "1/10"], ["0.1", "0.75", "0.15"]]',
    "JSON comments": '// bench\n{"name": "a", /* p */ "Matrix": [[0.7, 0.2, 0.1,], [0.1, 0.75, 0.15],],}',
    "JSON other key": '{"channel": {"P": [[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]]}}',
    "JSON fenced": "```json\n[[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]]\n```\n",
    "JSON labels": '[["", "a", "b", "c"], ["lo", 0.7, 0.2, 0.1], ["hi", 0.1, 0.75, 0.15]]',
    "JSON row on each line": "[0.7, 0.2, 0.1]\n[0.1, 0.75, 0.15]\n",
    "Excel sep line": "sep=;\n0,7;0,2;0,1\n0,1;0,75;0,15\n",
    "Excel quoted commas": '"0,7","0,2","0,1"\n"0,1","0,75","0,15"\n',
    "Excel one column": '"0.7,0.2,0.1"\n"0.1,0.75,0.15"\n',
    "Excel offset": ",,,,,\n,Link,,,,\n,,a,b,,c\n,lo,0.7,0.2,,0.1\n,,,,,\n,hi,0.1,0.75,,0.15\n",
    "Excel wrapped cells": '"sent\nsymbol",a,b,c\n"very\nlow",0.7,0.2,0.1\n"high, ""1""",0.1,0.75,0.15\n',
    "Excel merged cells": ",,Received,,\n,,0,1,2\nSent,0,0.7,0.2,0.1\n,1,0.1,0.75,0.15\n",
    "Excel text cells": '="0.7",\'0.2,0.1\n0.1,0.75,0.15\n',
    "Excel French percent": "70,0\u202f%;20,0\u202f%;10,0\u202f%\n10,0\xa0%;75,0\xa0%;15,0\xa0%\n",
    "metadata": "Operator,Kim\nSamples,2500\nsent,a,b,c\nlo,0.7,0.2,0.1\nhi,0.1,0.75,0.15\n",
    "an output called NA": ",A,B,NA\nA,0.7,0.2,0.1\nB,0.1,0.75,0.15\n",
    "any corner": "P,0,1,2\nx0,0.7,0.2,0.1\nx1,0.1,0.75,0.15\n",
    "erasure header": "0,1,e\n0.7,0.2,0.1\n0.1,0.75,0.15\n",
    "erasure between": "x\\y,0,?,1\n0,0.7,0.2,0.1\n1,0.1,0.75,0.15\n",
    "title in brackets": "[Bench link]\n0.7,0.2,0.1\n0.1,0.75,0.15\n",
    "labels in brackets": "p(y|x),a,b,c\n[0],0.7,0.2,0.1\n[1],0.1,0.75,0.15\n",
    "labels with spaces": "very low: 0.7 0.2 0.1\nhigh: 0.1 0.75 0.15\n",
    "labels with hashes": "Input #1,0.7,0.2,0.1\nInput #2,0.1,0.75,0.15\n",
    "spaces and decimal commas": "0,7 0,2 0,1\n0,1 0,75 0,15\n",
    "commas twice over": "0,7, 0,2, 0,1\n0,1, 0,75, 0,15\n",
    "spaced percent signs": "70 % 20 % 10 %\n10 % 75 % 15 %\n",
    "separators differ": "0.7,0.2,0.1\n0.1 0.75\t0.15\n",
    "trailing separators": "0.7, 0.2, 0.1;\n0.1, 0.75, 0.15,\n",
    "remarks": "0.7 0.2 0.1  # was 0.6 0.3 0.1\n// next\n0.1 0.75 0.15 % second\n",
    "Markdown": "| x | a | b | c |\n|---|--:|:-:|---|\n| 0 | 0.7 | 0.2 | 0.1 |\n| 1 | 0.1 | 0.75 | 0.15 |\n",
    "typographic": "“０．７”，⅕，1⁄10\n1e−1，¾，0.15\n",
}

WITH_NOTICE = [
    (".7 .2 .1#.5 .3 .2\n.1 .75 .15", "remark on line 1"),
    ("70,20,10\n10,75,15", "percentages"),
    ("70,10\n20,75\n10,15", "columns as inputs.*percentages"),
    ("70%,10%\n20%,75%\n10%,15%", "columns as inputs"),
    ("1.4e+03 4.0e+02 2.0e+02\n5.0e+01 3.75e+02 7.5e+01", "counts"),
    ('"1,400",400,200\n50,375,75', "thousands"),
    ("7.000;2.000;1.000\n200;1.500;300", "thousands"),
    ("1 400;400;200\n50;375;75", "counts"),
    ("P = [14 4 2; 2 15 3] / 20;", "counts"),
    (",0,1,2\n0,1400,400,200\n1,50,375,75", "counts"),
    ("Eingabe;y0;y1;y2\n0;1400;400;200\n1;50;375;75", "counts"),
    ("0.0,1.0,2.0\n0.7,0.2,0.1\n0.1,0.75,0.15", "line 1 as a header"),
    (",10,20,30\na,14,4,2\nb,2,15,3", "counts"),
    ("Run 3 2024\n0.7,0.2,0.1\n0.1,0.75,0.15", "left out line 1"),
    ("0,1,2\n1400,400,200\n50,375,75", "line 1 as a header.*counts"),
    ("0,1\n0.7,0.1\n0.2,0.75\n0.1,0.15", "line 1 as a header.*columns"),
    ("0,0.7,0.2,0.1\n1,0.1,0.75,0.15", "first column as labels"),
    ("0,70,20,10\n1,10,75,15", "first column as labels"),
    ("level,a,b,c\n10,0.7,0.2,0.1\n20,0.1,0.75,0.15", "first column as labels"),
    ("0,0,1,2\n0,0.7,0.2,0.1\n1,0.1,0.75,0.15", "header.*first column"),
    ("y,0,1\n0,0.7,0.1\n1,0.2,0.75\ne,0.1,0.15", "columns as inputs"),
    ("x,0,1,2,All\n0,1400,400,200,2000\n1,50,375,75,500\nAll,1450,775,275,2500", "'All'.*line 4"),
    ("a,b,c,Total\n0.7,0.2,0.1,1\n0.1,0.75,0.15,1", "column 4 \\('Total'"),
    ("0.7,0.2,0.1,1\n0.1,0.75,0.15,1", "left out column 4"),
    ("70,20,10,100\n10,75,15,100", "left out column 4"),
    ("Bench link 2\n0.7 0.2 0.1\n0.1 0.75 0.15", "left out line 1"),
    ("0.7,0.2,0.1\n0.1,0.75,0.15\nMeasured on 2024-03-05", "left out line 3"),
    ("0.7,0.2,0.1,good\n0.1,0.75,0.15,", "left out column 4"),
    ("0.7\t\t0.2\t\t0.1\n0.1\t\t0.75\t0.15", "run of tabs"),
    (OCTAVE + "# name: n\n# type: scalar\n3\n\n\n" + OCTAVE_P, "variable 'P' alone"),
    ('{"matrix": [[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]], "input_pfm": [0.5, 0.5]}', "ignored.*input_pfm"),
]


@pytest.mark.parametrize("kind", PLAIN)
def test_a_plain_reading_is_exact(kind, read):
    assert read(PLAIN[kind]).matrix.tolist() == P


@pytest.mark.parametrize(("text", "notice"), WITH_NOTICE)
def test_a_judgement_is_announced_once(text, notice, read, caplog):
    assert read(text).matrix.tolist() == P
    (message,) = caplog.messages
    assert re.search(notice, message)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("0,1\n0.5,0.5", [[0, 1], [0.5, 0.5]]),
        ("1,0\n0.5,0.5\n0,1", [[1, 0], [0.5, 0.5], [0, 1]]),
        ("0,0.5,0.5\n1,0,0", [[0, 0.5, 0.5], [1, 0, 0]]),
        ("0.0,1.0\n0.9,0.1\n0.2,0.8", [[0, 1], [0.9, 0.1], [0.2, 0.8]]),
        ("y0,y1\n0,1\n0.9,0.1\n0.2,0.8", [[0, 1], [0.9, 0.1], [0.2, 0.8]]),
        ("x0,0,1\nx1,0.9,0.1\nx2,0.2,0.8", [[0, 1], [0.9, 0.1], [0.2, 0.8]]),
        ("[[0,1],[0.9,0.1],[0.2,0.8]]", [[0, 1], [0.9, 0.1], [0.2, 0.8]]),
        (",0,1\n0,0.9,0.1\n1,0.2,0.8", [[0.9, 0.1], [0.2, 0.8]]),
        ("sent,0,1\na,0.9,0.1\nb,0.2,0.8", [[0.9, 0.1], [0.2, 0.8]]),
        ("0,0.9,0.1\n1,0.1,0.9", [[0.9, 0.1], [0.1, 0.9]]),
        (",0,1\n0,1,0\n1,0,1", [[1, 0], [0, 1]]),
        ("1.000 0.000\n0.500 0.500", [[1, 0], [0.5, 0.5]]),
        ("50,0,50\n0,20,20", [[0.5, 0, 0.5], [0, 0.5, 0.5]]),
        ("12.125,37.875,50\n50,50,0", [[0.12125, 0.37875, 0.5], [0.5, 0.5, 0]]),
        ('{"0":{"0":0.9,"1":0.1},"1":{"0":0.1,"1":0.9}}', [[0.9, 0.1], [0.1, 0.9]]),
    ],
)
def test_values_that_look_like_labels_and_the_reverse(text, matrix, read):
    np.testing.assert_allclose(read(text).matrix, matrix, rtol=1e-15)


@pytest.mark.parametrize("third", ["0.33", "0.3", "0.333333", "33%", "33.3%", "3.300000000000000155e-01"])
def test_rounded_rows_are_rescaled(third, read, caplog):
    channel = read(f"{third},{third},{third}\n0.5,0.5,0")
    np.testing.assert_allclose(channel.matrix, [[1 / 3] * 3, [0.5, 0.5, 0]], rtol=1e-15)
    assert "rescaled rows" in caplog.text


@pytest.mark.parametrize("pmf", ["[0.25, 0.75]", '["1/4", "75%"]', '{"1": 0.75, "0": 0.25}'])
def test_an_object_may_give_the_input_pmf(pmf, read):
    assert read(f'{{"input_pmf": {pmf}, "matrix": {P}}}').input_pmf.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Entrée", "mac_roman"),
        ("Вход", "cp1251"),
        ("入力表", "shift_jis"),
        ("输入", "gbk"),
        ("Größe", "cp850"),
    ],
)
def test_any_code_page(label, encoding, read):
    text = f"{label};a;b;c\r\n{label} 1;0,7;0,2;0,1\r\n{label} 2;0,1;0,75;0,15\r\n\x1a"
    assert read(text.encode(encoding)).matrix.tolist() == P


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("dtype", "scale"), [("<f8", 1), (">f8", 1), ("f4", 1), ("f2", 1), ("i8", 20), ("u1", 20)]
)
def test_npy_of_any_real_type(dtype, scale, order, read):
    file = io.BytesIO()
    np.save(file, np.array(np.multiply(P, scale), dtype=dtype, order=order))
    assert read(file.getvalue()).matrix.tolist() == P


@pytest.mark.parametrize(("shape", "as_json"), [((256, 256), False), ((256, 3), True), ((3, 256), True)])
@pytest.mark.slow
def test_the_largest_alphabets_keep_every_bit(shape, as_json, read):
    row = np.random.default_rng(1).dirichlet(np.ones(shape[1]))
    matrix = np.array([np.roll(row, x) for x in range(shape[0])])
    file = io.StringIO()
    json.dump(matrix.tolist(), file, indent=1) if as_json else np.savetxt(file, matrix)
    assert np.array_equal(read(file.getvalue()).matrix, matrix)


@pytest.mark.parametrize("spec", ["bec:0.3", "awgn:0:4", '"é\\n",a,b\n"x ""1""",.9,.1\né,.2,.8'])
@pytest.mark.slow
def test_what_analyze_writes_is_read_back_in_silence(spec, read, tmp_path, caplog):
    channel = Channel.parse(spec) if ":" in spec else read(spec)
    result = CliRunner().invoke(
        analyze, ["--channel", spec if ":" in spec else str(tmp_path / "channel"), "--json"]
    )
    caplog.clear()
    labels = {"input_labels": channel.input_labels, "output_labels": channel.output_labels}
    twin = read(json.dumps(json.loads(result.stdout) | labels))
    assert (twin.matrix.tolist(), twin.input_pmf.tolist()) == (
        channel.matrix.tolist(),
        channel.input_pmf.tolist(),
    )
    assert (twin.input_labels, twin.output_labels) == (channel.input_labels, channel.output_labels)
    assert not caplog.messages
