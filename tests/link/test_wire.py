"""A recorded transfer of protocol version 1. If this fails, other releases no longer agree with us."""

import json
from pathlib import Path

from common.link.frames import Challenge, Frame, FrameReader, Proof
from common.link.handshake import Credentials
from receiver.inbox import Inbox
from receiver.service import Receiver
from tests.link.world import Recorded

RECORDING = json.loads((Path(__file__).parents[1] / "data" / "transfer.json").read_text())
IN_HEX = {"matrix", "input_pmf", "y", "name"}


def frames(direction):
    return [
        Frame.from_map(
            {key: bytes.fromhex(value) if key in IN_HEX else value for key, value in frame.items()}
        )
        for frame in RECORDING[direction]
    ]


def test_the_receiver_answers_as_it_always_has(world):
    wire = Recorded()
    receiver = Receiver(world.machine, wire, lambda event: None, Credentials())
    receiver.received(Challenge(bytes(16)).encode() + Proof(None).encode())
    wire.data = b""
    receiver.expect(Inbox(world.inbox))
    for frame in frames("to_receiver"):
        receiver.received(frame.encode())
        world.run(0.1)
    assert list(FrameReader().feed(wire.data)) == frames("from_receiver")
    assert world.stored() == {"vector.txt": b"Any receiver of protocol version 1 must decode this.\n" * 2}
