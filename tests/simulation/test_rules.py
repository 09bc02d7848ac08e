"""A user's rule in `simulate`: as a Python callable, and as a file."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from shiftmatch import Channel, CodingError
from shiftmatch.reference import max_gain, whole_message
from shiftmatch.simulation import _rule_processes, command, plot_rates, simulate
from shiftmatch.simulation._rules import PortableRule
from tests.rig import eventually

slow = pytest.mark.slow

BAC = Channel.parse("bac:0.05:0.2")
SMALL = "--channel bac:0.05:0.2 --block-bits 3 --trials 20 --seed 1 --jobs 1"
WORKING = (
    "from shiftmatch.reference import whole_message\ndef rule(state):\n    return whole_message(state)\n"
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, options=SMALL):
    return CliRunner().invoke(command.simulate, [*options.split(), *arguments], catch_exceptions=False)


def outcome(result):
    return vars(result) | {"scheme": "", "ns_per_use": 0}


def is_running(pid):
    """A zombie has ended: in a container, nothing may ever reap an orphan."""
    if not shutil.which("ps"):
        pytest.skip("needs ps")
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def shifted(state, by):
    return whole_message(state._replace(shift=(state.shift + by) % 1))


class Shifted:
    def __call__(self, state):
        return shifted(state, 0.25)


def closure(by):
    return lambda state: shifted(state, by)


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (closure(0.25), "<lambda>"),
        pytest.param(partial(shifted, by=0.25), "shifted", marks=slow),
        pytest.param(Shifted(), "Shifted", marks=slow),
        pytest.param(max_gain, "max_gain", marks=slow),
    ],
)
def test_any_callable_gives_the_same_result_in_processes(rule, name, caplog):
    options = {"epsilon": 0.2, "threshold": 0.85, "assume": Channel.parse("bsc:0.1"), "max_errors": 20}
    here, there = (simulate(BAC, 3, scheme=rule, seed=1, jobs=jobs, **options) for jobs in (1, 2))
    assert outcome(here) == outcome(there)
    assert (here.scheme, there.scheme, there.errors) == (name, name, 20)
    assert not caplog.text


def test_one_job_runs_in_the_calling_thread():
    threads = set()

    def rule(state):
        threads.add(threading.current_thread())
        return whole_message(state)

    simulate(BAC, 2, scheme=rule, trials=2, jobs=1)
    assert threads == {threading.current_thread()}


def test_a_rule_that_cannot_be_pickled_still_runs(caplog):
    lock = threading.Lock()
    result = simulate(BAC, 3, scheme=lambda state: lock and whole_message(state), trials=9, seed=1, jobs=2)
    assert outcome(result) == outcome(simulate(BAC, 3, scheme=whole_message, trials=9, seed=1, jobs=1))
    assert "cannot be pickled" in caplog.text and "one core" in caplog.text


@slow
@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("source", ["script.py", "-"], ids=["script", "typed"])
def test_a_program_needs_no_main_guard_and_no_file(method, source):
    program = f"""
import functools, multiprocessing
from shiftmatch import Channel, reference
from shiftmatch.simulation import simulate
multiprocessing.set_start_method({method!r})
@functools.cache
def cached():
    return reference.max_gain
for rule in (lambda state: reference.max_gain(state), lambda state: cached()(state)):
    for jobs in (1, 2):
        print(simulate(Channel.parse("bsc:0.1"), 4, scheme=rule, trials=50, seed=1, jobs=jobs).mean_doubt)
"""
    Path("script.py").write_text(program)
    done = subprocess.run([sys.executable, source], input=program, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.split()) == 4 and len(set(done.stdout.split())) == 1


def test_a_worker_with_another_python_refuses_a_function(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys.implementation, "cache_tag", "cpython-27")
        rule = PortableRule.from_callable(closure(0))
    with pytest.raises(CodingError, match="compiled by cpython-27"):
        rule(None)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=slow)])
def test_a_failing_rule_raises_with_its_line(jobs, caplog):
    def rule(state):
        return state.posterior[99]

    line = rule.__code__.co_firstlineno + 1
    with pytest.raises(CodingError, match=rf"test_rules.py, line {line}\) raised IndexError"):
        simulate(BAC, 3, scheme=rule, jobs=jobs)
    assert not caplog.text


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=slow)])
def test_a_rule_that_never_converges_is_erased_with_one_warning(jobs, caplog):
    result = simulate(BAC, 1, epsilon=0.1, scheme=lambda state: np.zeros(2, int), trials=2, jobs=jobs)
    assert result.erasures == 2
    assert caplog.text.count(f"undecided after {result.uses_p50:,} uses") == 1


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=slow)])
def test_a_rule_with_its_own_randomness_gets_one_warning(jobs, caplog):
    rng = np.random.default_rng(1)
    simulate(BAC, 3, scheme=lambda state: rng.integers(2, size=8), trials=3, seed=1, jobs=jobs)
    assert caplog.text.count("rule <lambda> gave two answers for one state") == 1


@pytest.mark.parametrize(("bits", "warned"), [(8, False), (20, True)])
def test_a_warning_about_memory_comes_before_the_first_call(bits, warned, caplog):
    with pytest.raises(CodingError, match="ZeroDivisionError"):
        simulate(Channel.parse("typewriter:64"), bits, scheme=lambda state: 1 / 0, jobs=1)
    assert ("each job may need 3.0 GiB" in caplog.text) == warned


@pytest.mark.parametrize(("rare", "erasures"), [(1e-3, 0), (1e-12, 2)])
def test_slow_confirmation_ends_and_is_explained(rare, erasures, caplog):
    """Only the rare last output tells input 0 from input 1, but its divergence is infinite."""
    matrix = [[0.9 - rare, 0.1, rare], [0.9, 0.1, 0], [0.1, 0.9 - rare / 2, rare / 2]]
    channel = Channel(matrix, input_pmf=[0.25, 0.25, 0.5])
    result = simulate(channel, 6, epsilon=1e-3, scheme="whole-message", trials=2, seed=1)
    assert (result.erasures, result.undetected) == (erasures, 0)
    assert caplog.text.count("confirms a message with inputs 0 and 1") == 1


@pytest.mark.parametrize("spec", ["bsc:0.49", "z:0.99", "bec:0.99", "bsc:0", "qsc:16:0.01"])
def test_ordinary_channels_confirm_without_a_warning(spec, caplog):
    simulate(Channel.parse(spec), 1, 1, scheme="whole-message", trials=1)
    assert not caplog.text


@slow
def test_rules_that_share_a_name_are_plotted_apart():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    results = [
        simulate(BAC, bits, epsilon=0.01, scheme=closure(by), trials=5, seed=1, jobs=1)
        for bits in (3, 4)
        for by in (0.1, 0.4)
    ]
    plot_rates(axes, None, [*results, results[0]])
    drawn = {series.get_label(): set(series.lines[0].get_xdata()) for series in axes.containers}
    assert drawn == {
        "<lambda>": {result.mean_uses for result in results[::2]},
        "<lambda> (2)": {result.mean_uses for result in results[1::2]},
    }


def test_a_file_beside_a_built_in_scheme(capfd):
    name = r"=1+$\oops{$"
    Path("helper.py").write_text(WORKING)
    Path(f"{name}.py").write_text(
        "import os, helper\nprint('loading')\n"
        "def rule(state):\n    os.write(1, b'noise')\n    return helper.rule(state)\n"
        "if __name__ == '__main__':\n    raise SystemExit\n"
    )
    schemes = ["--scheme", f"{name}.py", "--scheme", "whole-message", "--scheme", f"./{name}.py"]
    result = run(*schemes, "--json", "--csv", "points.csv", "--plot", "points.svg")
    own, compiled = map(json.loads, result.stdout.splitlines())
    assert (own["scheme"], compiled["scheme"]) == (name, "whole-message")
    for key in ("mean_uses", "mean_doubt", "input_frequencies"):
        assert own[key] == pytest.approx(compiled[key], rel=1e-6, abs=0)
    assert next(csv.DictReader(Path("points.csv").read_text().splitlines()))["scheme"] == f"'{name}"
    assert "oops" in Path("points.svg").read_text()
    printed = capfd.readouterr()
    assert not printed.out and printed.err.startswith("loading\nnoise")


@slow
@pytest.mark.parametrize(
    "sweep",
    [
        "--block-bits 4 --rare",
        "--epsilon 0.2 --epsilon 0.01 --threshold 0.9",
        "--channel z:0.5",
        "--block-length 6 --block-length 9",
        "--block-length 6 --channel bsc:0.2 --assume bsc:0.1",
    ],
)
def test_every_kind_of_sweep_plots_a_rule(sweep):
    Path("_a rule with a long name.py").write_text(WORKING)
    result = run(
        "--scheme",
        "_a rule with a long name.py",
        "--scheme",
        "whole-message",
        *sweep.split(),
        "--plot",
        "p.svg",
    )
    assert result.exit_code == 0
    assert len({len(line) for line in result.stdout.splitlines()}) == 1
    assert all(name in Path("p.svg").read_text() for name in ("_a rule with a long name", "whole-message"))


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("x = 1\ndef rule(state:\n", "(mine.py, line 2): SyntaxError"),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                ("def greedy(state): pass", "mine.py must define a function rule(state)"),
                ("rule = 3", "mine.py must define a function rule(state)"),
                ("\nimport no_such_module", "(mine.py, line 2): ModuleNotFoundError"),
                ("import json\ndef f():\n    json.loads('')\nf()", "(mine.py, line 3): JSONDecodeError"),
                ("import sys\nsys.exit(0)", "(mine.py, line 2): SystemExit"),
                ("input()", "(mine.py, line 1): EOFError"),
                ("open('nowhere')", "(mine.py, line 1): FileNotFoundError"),
                ("import os\nos._exit(3)", "ended its process, with status 3"),
                ("\0\1", "mine.py"),
            ]
        ),
    ],
)
def test_a_file_that_does_not_load_is_refused_before_the_work(source, complaint):
    Path("mine.py").write_text(source)
    Path("old.csv").write_text("kept")
    result = run("--scheme", "max-gain", "--scheme", "mine.py", "--csv", "old.csv")
    assert (result.exit_code, result.stdout, Path("old.csv").read_text()) == (2, "", "kept")
    assert complaint in result.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--scheme best", "whole-message, or a Python file"),
        ("--scheme max-gain,uniform-v", "repeat the option"),
        ("--scheme absent.py", "cannot read the rule absent.py: No such file"),
        ("--scheme other", "not a regular file"),
        ("--scheme mine.py --scheme other/mine.py", "would both be named mine"),
        ("--scheme max-gain --scheme max-gain.py", "would both be named max-gain"),
        ("--scheme mine.py --block-bits 21", "smaller --block-bits"),
        ("--scheme mine.py --csv mine.py", "named twice"),
        ("--scheme mine.py --rare", "mean_doubt"),
    ],
)
def test_mistakes_in_the_option(arguments, complaint):
    Path("other").mkdir()
    for name in ("mine.py", "other/mine.py", "max-gain.py"):
        Path(name).write_text(WORKING)
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr


@slow
@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("return 1 / 0", "(mine.py, line 3) raised ZeroDivisionError"),
        ("sys.exit(0)", "(mine.py, line 3) raised SystemExit"),
        ("return [0]", "returned shape (1,)"),
        ("return [2] * 8", "returned input 2"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt"),
        ("os.kill(os.getpid(), 9)", "ended its process, by signal 9"),
        ("os.kill(os.getpid(), 9)", "probably for lack of memory"),
        ("sum(range(10**15))", "rule mine did not return within 3 s"),  # it never releases the GIL
        ("while True: pass", "(mine.py, line 3) did not return within 3 s"),
        ("time.sleep(1000)", "(mine.py, line 3) did not return within 3 s"),
    ],
)
def test_a_failing_file_keeps_the_points_before_it(body, complaint, monkeypatch):
    monkeypatch.setattr(_rule_processes, "CALL_SECONDS", 3)
    Path("mine.py").write_text(f"import os, sys, time\ndef rule(state):\n    {body}\n")
    result = run("--scheme", "max-gain", "--scheme", "mine.py", "--json")
    assert (result.exit_code, json.loads(result.stdout)["scheme"]) == (1, "max-gain")
    assert complaint in result.stderr


@slow
def test_the_table_shows_the_erasures_of_a_rule_that_never_converges():
    Path("mine.py").write_text("def rule(state):\n    return [0] * 8\n")
    result = run("--scheme", "mine.py")
    assert result.exit_code == 0 and result.stderr.count("rule mine does not always converge") == 1
    header, row = (line.split() for line in result.stdout.splitlines())
    assert row[header.index("erased")] == "20"


@slow
@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_no_process_outlives_the_command(rig, ending, status):
    Path("mine.py").write_text(
        "import os\ndef rule(state):\n    print(os.getpid(), 'loops')\n    while True: pass\n"
    )
    process = rig.run("simulate", *SMALL.split(), "--scheme", "mine.py", "--json")
    process.says("loops")
    process.signal(ending)
    assert process.wait() == status
    eventually(lambda: not is_running(process.stderr.split()[0]), "the worker's end")


@slow
def test_an_idle_process_is_reused_and_then_ended(monkeypatch):
    Path("mine.py").write_text(
        f"import os\nprint(os.getpid(), file=open('pids', 'a'), flush=True)\n{WORKING}"
    )
    rule = PortableRule.from_file("mine.py")
    with closing(_rule_processes.RuleProcesses()) as processes:
        monkeypatch.setattr(_rule_processes, "_IDLE_SECONDS", 1000)
        processes.check(rule)
        monkeypatch.setattr(_rule_processes, "_IDLE_SECONDS", 0.01)
        processes.check(rule)
        (pid,) = Path("pids").read_text().split()
        assert int(pid) != os.getpid()
        eventually(lambda: not is_running(pid), "the worker's end")
