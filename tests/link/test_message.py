"""A single message crosses the three services as the paper's one block, and only through the channel."""

import math
import random
from dataclasses import replace

import pytest

from channel_emulator.channel.medium import Medium, MediumError, Passage, Setup
from common.channel import Channel
from common.coding.choices import Choices
from common.coding.interfaces import MESSAGE, Alphabets
from common.link.events import Closed, Declined, Unusable
from common.link.frames import Check, Decline, Decoded, Message, Outputs, Ping, Receipt, Symbols
from common.scheme import SCHEMES, Decoder, Encoder
from common.scheme.rate import Rate
from tests.link.faults import ON_THE_WIRE
from tests.link.scenes import QUICK, assert_dropped, rewriting
from tests.link.world import TIMEOUT, Impostor, without
from tests.through.simulated import simulated

PROPOSAL = Message(seed=1, payload_bytes=2, max_uses=50, epsilon=None, scheme="max-gain", content=b"Hi")


class Script(Medium):
    """A binary channel whose outputs are fixed in advance. Each call takes up to `jitter` seconds."""

    spec, alphabets = "script", Alphabets(2, 2)

    def __init__(self, outputs, jitter=0.0, seed=0):
        self.outputs, self.jitter, self.random = outputs, jitter, random.Random(seed)

    def open(self, host, plan, seed, number, listener):
        return Recital(self, host, listener)


class Recital(Passage):
    def __init__(self, script, host, listener):
        self.script, self.host, self.listener, self.outputs = script, host, listener, iter(script.outputs)
        self.timer = None

    def transmit(self, inputs):
        outputs, seconds = bytes([next(self.outputs)]), self.script.random.uniform(0, self.script.jitter)
        self.timer = self.host.later(seconds, lambda: self.listener.passed(outputs))

    def close(self):
        if self.timer:
            self.timer.cancel()


def symbols(pipe, kind):
    return b"".join(frame.x if kind is Symbols else frame.y for frame in pipe.frames() if type(frame) is kind)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("length", [{"block_length": 90}, {"epsilon": 1e-3}], ids=["fixed", "variable"])
@pytest.mark.parametrize("spec", ["bsc:0.11", "bec:0.3", pytest.param("awgn:0:8", marks=pytest.mark.slow)])
def test_the_symbols_and_the_result_are_those_of_the_public_coders(make_world, spec, length, scheme):
    world, channel = make_world(spec), Channel.parse(spec)
    transmitter, receiver = world.messenger("Hey", seed=7, scheme=scheme, **length), world.receiver()
    sent, received = world.finish(transmitter, receiver)

    encoder = Encoder(channel, bits=24, message=int.from_bytes(b"Hey"), seed=7, scheme=scheme)
    decoder = Decoder(channel, bits=24, seed=7, scheme=scheme)
    inputs, outputs = symbols(transmitter.up, Symbols), symbols(receiver.down, Outputs)
    for x, y in zip(inputs, outputs, strict=True):
        assert "block_length" in length or not decoder.is_sure(1e-3)
        assert encoder.send() == x
        encoder.feedback(y)
        decoder.receive(y)
    assert len(inputs) == 90 if "block_length" in length else decoder.is_sure(1e-3)
    assert decoder.estimate() == (int.from_bytes(received.content), received.probability)

    assert replace(sent, sent=None, seconds=0) == replace(received, seconds=0)
    assert (sent.correct, received.correct, sent.bits, sent.channel_uses) == (True, None, 24, len(inputs))
    assert (sent.scheme, sent.seed, sent.capacity) == (scheme, 7, channel.capacity)
    [finished] = world.log.of("finished")
    assert (finished["state_digest"], finished["channel_uses"]) == (sent.state_digest, len(inputs))
    assert not world.stored() and not world.hidden()


@pytest.mark.parametrize(
    ("text", "rate", "uses"),
    [
        ("Hello", "0.25", 160),
        ("Hello", "0.3", 134),
        ("7 bytes", "0.56", 100),
        ("é", "0.5C", 46),
        ("a", "99", 1),
    ],
)
def test_a_rate_gives_the_ceiling_of_k_over_r(make_world, text, rate, uses):
    sent, _ = make_world("bec:0.3").tell(text, rate=Rate.parse(rate))
    assert sent.channel_uses == sent.block_length == uses


def test_a_rate_that_is_too_low_for_the_channel_is_the_users_mistake(make_world):
    world = make_world("bsc:0.49")
    [outcome] = world.finish(world.messenger("Hi", rate=Rate.parse("1e-14C")))
    assert isinstance(outcome, Unusable) and "too low" in outcome.reason


@pytest.mark.parametrize("text", ["\0", "\xff" * 3, "مرحبا", "👩‍👩‍👧", "a\x1b[2J\n\udcff"])
def test_any_bytes_cross(make_world, text):
    sent, received = make_world("qsc:16:0.05").tell(text)
    assert sent.correct and received.content == text.encode(errors="surrogateescape")


def test_a_wrong_decoding_is_an_ordinary_outcome(world):
    transmitter, receiver = world.messenger("Hello", block_length=20), world.receiver()
    sent, received = world.finish(transmitter, receiver)
    assert sent.correct is False and sent.sent == b"Hello" and sent.content == received.content != b"Hello"
    assert sent.probability < 1e-6
    assert world.log.of("finished")[0]["correct"] is False and not world.log.of("failed")
    assert transmitter.end.open and receiver.end.open


@pytest.mark.parametrize(
    ("assumed", "length"),
    [("bsc:0.1", {}), ("bsc:0.1", {"block_length": 700}), ("z:0.5", {"block_length": 700})],
    ids=["variable", "trimmed", "ruled out"],
)
def test_the_receivers_bytes_depend_only_on_the_plan_and_the_outputs(make_world, assumed, length):
    """The outputs suit neither message, and the timing differs. Only the number of pings may differ."""
    outputs, incoming, inputs = random.Random(1).choices([0, 1], k=2000), set(), set()
    for seed, (text, jitter) in enumerate([("Attack at dawn", 0), ("отступи", 0.03)]):
        world = make_world(Setup(Script(outputs, jitter, seed), Channel.parse(assumed)), seed=seed)
        transmitter, receiver = world.messenger(text, seed=5, **length), world.receiver()
        sent, _ = world.finish(transmitter, receiver)
        assert sent.correct is False
        after_handshake = receiver.down.written[3:]
        incoming.add(b"".join(data for data in after_handshake if data != Ping().encode()))
        inputs.add(symbols(transmitter.up, Symbols))
    assert len(inputs) == 2 and len(incoming) == 1


@pytest.mark.parametrize("scheme", SCHEMES)
def test_endless_erasures_end_a_block_of_variable_length_with_the_cause(make_world, scheme):
    script = Script([1] * 10**4)
    script.alphabets, erasing = Alphabets(2, 3), Channel([[0.7, 0.3, 0], [0, 0.3, 0.7]])
    world = make_world(Setup(script, erasing))
    outcomes = world.tell("a", scheme=scheme)
    [failed] = world.log.of("failed")
    for reason in (*(outcome.reason for outcome in outcomes), failed["reason"]):
        assert f"still not sure of the message after {failed['channel_uses']:,} uses" in reason
        assert "--unknown" not in reason

    sent, _ = world.tell("a", scheme=scheme, block_length=30)
    assert sent.correct is False and sent.probability == pytest.approx(2**-8)


def test_an_output_that_the_model_cannot_give_stops_all_three_with_the_cause(make_world):
    script = Script([0, 1, 2])
    script.alphabets = Alphabets(2, 3)
    world = make_world(Setup(script, Channel([[0.9, 0.1, 0], [0.1, 0.9, 0]])))
    for outcome in world.tell("Hi"):
        assert outcome == Closed("the channel gave an output that the assumed channel cannot produce", True)


def test_a_links_error_may_quote_an_input_and_so_is_kept_from_the_receiver(make_world, monkeypatch):
    def fail(self, inputs):
        self.host.later(0, lambda: self.listener.broke(MediumError(f"the link raised KeyError: {inputs[0]}")))

    monkeypatch.setattr(Recital, "transmit", fail)
    world = make_world(Setup(Script([]), Channel.parse("bsc:0.1")))
    sent, received = world.tell("Hi")
    assert "KeyError" in sent.reason and "KeyError" in world.log.of("failed")[0]["reason"]
    assert received == Closed("the emulator's --through link failed: its log has the cause", True)


def test_a_diagnosis_of_the_link_is_kept_from_the_receiver(make_world):
    """The link lags by one use, and in the end gives an output that the assumed channel cannot."""
    queue = [0]

    def lagging(x, _):
        queue.extend(x)
        return [queue[-2] if len(queue) < 400 else 2]

    world = make_world(simulated(lagging, (2, 3), Channel([[0.9, 0.1, 0], [0.1, 0.9, 0]])))
    sent, received = world.tell("Hi", block_length=500)
    assert "likely cause" in sent.reason and "likely cause" not in received.reason


def test_the_result_has_the_real_capacity_under_a_wrong_model_or_drift(make_world):
    sent, received = make_world("bsc:0.05", assume="bsc:0.1").tell("Hello")
    assert sent.correct and sent.capacity == received.capacity == Channel.parse("bsc:0.05").capacity
    assert sent.assumed_capacity == Channel.parse("bsc:0.1").capacity

    sent, received = make_world("bsc:0.1", drift_to="bsc:0.01", drift_uses=100).tell("Hello")
    assert sent.correct and sent.capacity == received.capacity > sent.assumed_capacity


def test_with_a_delay_the_log_shows_each_use_as_it_happens(make_world):
    world = make_world(delay=0.2, trace=True)
    world.messenger("Hello", block_length=40), world.receiver()
    world.run(0.1)
    for uses in range(1, 41):
        assert len(world.log.of("use")) == uses
        world.run(0.2)


@pytest.mark.parametrize("victim", ["transmitter", "receiver", "emulator"])
def test_after_a_kill_the_others_have_the_cause_and_the_next_transfers_cross(make_world, victim):
    world = make_world(delay=0.001)
    ends = {"transmitter": world.messenger("Hello", block_length=160), "receiver": world.receiver()}
    world.run(0.05)
    assert world.overview.running
    ends.pop(victim, world).kill()
    for outcome in world.finish(*ends.values()):
        assert outcome == Closed(f"the {victim} closed the connection", True)
    assert world.tell("Again")[0].correct
    assert world.carry(world.file(20), **QUICK)[0].verified


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_faults_on_the_wire_neither_hang_a_message_nor_leak_memory(make_world, seed):
    world = make_world("qsc:4:0.05", seed=seed)
    chance = world.random
    for _ in range(5):
        ends = world.messenger("Hello", scheme=chance.choice(SCHEMES)), world.receiver()
        world.faults[world.writes + chance.randint(1, 110)] = chance.choice(ON_THE_WIRE)
        world.run(20 * TIMEOUT, lambda ends=ends: all(end.outcome for end in ends))
        world.faults.clear()
        assert not world.overview.running or all(end.outcome for end in ends)
        for end in ends:
            end.stop()
        world.run(5 * TIMEOUT)
        assert not (world.overview.running or world.overview.connections or any(end.end.busy for end in ends))
        assert world.emulator.context.memory.free == world.emulator.context.memory.limit
    assert world.tell("Hello")[0].correct


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("spec", ["bsc:0", "bec:0.3", "z:0.5", "qsc:256:0.01"])
def test_a_block_may_go_on_long_after_the_receiver_is_sure(make_world, spec, scheme):
    sent, _ = make_world(spec).tell("Hi", scheme=scheme, block_length=1500)
    assert sent.correct and sent.channel_uses == 1500 and sent.probability == pytest.approx(1)


def test_an_idle_transmitter_does_not_hold_the_link_and_a_receiver_takes_both_kinds(world):
    watcher, receiver = world.transmitter(world.file(20), **QUICK), world.receiver()
    assert world.finish(watcher, receiver)[0].verified
    receiver.again()
    assert world.finish(world.messenger("Hello"), receiver)[0].correct
    watcher.again(), receiver.again()
    assert world.finish(watcher, receiver)[0].verified


def test_an_old_receiver_or_emulator_is_refused_with_the_cause(make_world):
    world = make_world()
    with without(MESSAGE):
        receiver = world.receiver()
    [outcome] = world.finish(world.messenger("Hi"))
    assert isinstance(outcome, Declined) and "the receiver is too old for a single message" in outcome.reason
    assert world.finish(world.transmitter(world.file(20), **QUICK), receiver)[0].verified

    world = make_world()
    with without(MESSAGE):
        [outcome] = world.finish(world.messenger("Hi"))
    assert isinstance(outcome, Declined) and "the emulator is too old for a single message" in outcome.reason


def test_an_emulator_with_no_model_declines(make_world):
    world = make_world(unknown=True)
    [outcome] = world.finish(world.messenger("Hi"))
    impostor = Impostor(world).join("transmitter", abilities="learning message").send(PROPOSAL)
    world.run(0.1)
    assert isinstance(outcome, Declined) and isinstance(impostor.frames[-1], Decline)
    assert "needs a model" in outcome.reason and "needs a model" in impostor.frames[-1].reason


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"payload_bytes": 0, "content": b""}, "length in bytes"),
        ({"payload_bytes": 8193, "content": bytes(8193)}, "length in bytes"),
        ({"scheme": "mine"}, "scheme must be"),
        ({"max_uses": 0}, "block length"),
        ({"epsilon": 0.0}, "epsilon"),
        ({"epsilon": 1e-3, "max_uses": 10**9}, "far past"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_proposal_past_a_limit_is_declined(world, change, cause):
    impostor = Impostor(world).join("transmitter").send(replace(PROPOSAL, **change))
    world.run(0.1)
    assert isinstance(impostor.frames[-1], Decline) and cause in impostor.frames[-1].reason


@pytest.mark.parametrize("content", [None, b"Hey"])
def test_a_proposal_must_have_its_message(world, content):
    impostor = Impostor(world).join("transmitter").send(replace(PROPOSAL, content=content))
    assert_dropped(world, impostor, "without content of the stated length")


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (Decoded, lambda frame: replace(frame, content=b"longer"), "result of another message"),
        (Decoded, lambda frame: replace(frame, probability=1.5), "result of another message"),
        (Decoded, lambda frame: Receipt(True, b"x", 2, frame.digest), "out of turn"),
        (Check, lambda frame: replace(frame, digest="0" * 16), "the mirrors disagree"),
    ],
)
def test_a_faulty_receiver_is_noticed(world, kind, change, cause):
    transmitter, receiver = world.messenger("Hi"), world.receiver()
    receiver.up.tamper = rewriting(kind, change)
    assert cause in world.finish(transmitter)[0].reason


def test_a_faulty_transmitter_is_noticed(world):
    transmitter, receiver = world.messenger("Hi"), world.receiver()
    transmitter.up.tamper = rewriting(Check, lambda frame: replace(frame, digest="0" * 16))
    assert all("the mirrors disagree" in each.reason for each in world.finish(transmitter, receiver))


@pytest.mark.parametrize(
    ("length", "rate", "spec", "uses"),
    [
        (1, "0.333333333333", "bsc:0", 25),
        (1, "0.99999999999", "bsc:0", 9),
        (7, "7e-8", "bsc:0", 800_000_000),
        (8190, "0.000035", "bsc:0", 1_872_000_000),
        (8192, "1C", "bec:0.2", 81_920),
        (8192, "0.001C", "bec:0.2", 81_920_000),
        (3, "0.1C", "bec:0.7", 800),
    ],
)
def test_the_block_length_is_exact_where_floats_round(length, rate, spec, uses):
    choices = Choices(message="a" * length, rate=Rate.parse(rate))
    assert choices.message_length(Channel.parse(spec).capacity) == uses


def test_the_block_length_is_never_zero_or_infinite():
    assert Choices(message="a", rate=Rate(1e300, False)).message_length(1) == 1
    with pytest.raises(ValueError, match="too low"):
        Choices(message="a", rate=Rate(math.ulp(0), True)).message_length(0.1)
