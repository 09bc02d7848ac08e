"""With any one allocation failing, the kernel raises MemoryError, and never crashes."""

import numpy as np
import pytest

from common.channel import Channel
from common.scheme import _kernel
from common.scheme.code import Code
from common.scheme.coders import model_of
from tests.allocations import HEAPS, fail_each_allocation, names_in

MODEL = model_of(Channel.parse("qsc:4:0.02"))
BIG = 2**63 + 5  # Python allocates nothing for a small number


class Cramped(Code):
    nodes = 2  # so that every tree has to grow


def code(bits=12, **options):
    return Cramped(MODEL, bits, BIG, 1000, 1e-3, **options)


def read(call, thing, *names):
    return [call(getattr, thing, name) for name in names]


def streams(call):
    noise = call(_kernel.Noise, MODEL, BIG, BIG)
    return (
        call(_kernel.philox_block, (1, 2, 3, BIG), (4, BIG)),
        call(_kernel.shifts, BIG, 1, 2, 150),
        call(_kernel.pad, BIG, 1, 5000),
        call(_kernel.trial_message, BIG, 1, 5000),
        call(noise.corrupt, bytes(1000)),
    )


def lanes(call):
    sender, mirror = (call(kind, code(), 12 * 7, 5) for kind in (_kernel.SendingLanes, _kernel.MirrorLanes))
    inputs, digests = b"", []
    while not call(getattr, sender, "done"):
        x = call(sender.send, lambda block, bits: 300 + block)
        call(sender.work_ahead)
        call(sender.feedback, x)
        inputs += x
        if len(inputs) % 20 == 0:
            digests.append(call(sender.digests))
    call(mirror.confine, lambda _: None)
    ended = call(mirror.absorb, inputs[:25], inputs[:25], lambda block, use, *_: use + 2)
    bits = call(mirror.resolved), call(mirror.brackets, 1e-3)
    ended += call(mirror.absorb, inputs[25:])
    call(mirror.check)
    assert sorted(message for *_, message in ended) == list(range(300, 307))
    counts = read(call, mirror, "uses", "finished_blocks", "rounds")
    return digests, ended, bits, counts, call(mirror.digests), call(mirror.transition_counts)


def unpadded_lanes(call):
    shape = code(40), 40 * 4 - 30, 3
    sender, mirror = call(_kernel.SendingLanes, *shape, False), call(_kernel.MirrorLanes, *shape)
    symbols, results = b"", []
    while not sender.done:
        symbols += (x := sender.send(lambda block, bits: 300 + block))
        sender.feedback(x)
    call(mirror.check_pair, symbols, symbols)
    while not mirror.done:
        results.append(call(mirror.absorb_unpadded, symbols, symbols, lambda block, use, *_: use + 9))
        symbols = symbols[results[-1][0] :]
    return results, read(call, mirror, "working", "padding", "failed_lane")


def posteriors(call):
    results = []
    for arguments in (
        (code(100), 2**99),
        (code(4), 3, np.full(16, 1 / 16).tobytes()),
        (code(4, scheme="posterior-matching"), 3),
        (code(4, scheme="whole-message"), 3),
    ):
        posterior = call(_kernel.Posterior, *arguments)
        for _ in range(5):
            call(posterior.shift)
            call(posterior.update, call(posterior.send))
        call(posterior.__reduce__)  # its checksum is of a repr, which Python itself may cut short in silence
        kind, anew, state = posterior.__reduce__()
        posterior = call(kind, *anew)
        call(posterior.__setstate__, state)
        runs = call(posterior.runs)
        results.append(call(posterior.is_sure, 0.1))
        results += [runs, call(_kernel.count_messages, runs[0]), call(posterior.origin)]
        call(_kernel.check_symbols, b"\1", 2)
        results += read(call, posterior, "uses", "digest", "doubt")
        if arguments[0].scheme == "max-gain":
            results += read(call, posterior, "finished")
    return results


def trials(call):
    results = []
    for scheme in ("posterior-matching", "max-gain"):
        runner = call(_kernel.Trials, code(scheme=scheme))
        results += [call(runner.run, BIG, 3, -1, bool), *read(call, runner, "endings", "inputs", "stopped")]
    return [*results, call(runner.weigh, BIG, 3, bool)]


SCENARIOS = [streams, lanes, unpadded_lanes, posteriors, trials]


@pytest.mark.slow
@pytest.mark.parametrize("heap", HEAPS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_failed_allocation_is_a_memory_error(scenario, heap, tmp_path):
    assert sum(fail_each_allocation(scenario, heap, tmp_path).values()) > 0


def test_the_scenarios_make_every_call():
    made = {"Holder", "Lanes"}  # as parts of their subclasses

    def note(function, *arguments):
        made.add(arguments[1] if function is getattr else function.__name__)
        return function(*arguments)

    for scenario in SCENARIOS:
        scenario(note)
    assert names_in(_kernel) - made == set()
