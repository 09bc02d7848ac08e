"""Several test modules stage these in the simulated world."""

from hypothesis import settings

from common.link.frames import Abort, FrameReader, Proposal

PROPOSAL = Proposal(seed=1, payload_bytes=100, block_bits=400, lanes=2, max_uses=3000, epsilon=1e-12)
QUICK = {"block_bits": 256, "lanes": 16}
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def break_at(world, path, share=0.7, victim="transmitter", receiver=None, **coding):
    def far_enough():
        return any(each.statistics.fraction >= share for each in world.overview.running.values())

    parties = {"transmitter": world.transmitter(path, **coding), "receiver": world.receiver(**receiver or {})}
    world.run(10**4, far_enough)
    assert far_enough()
    world.run(0.003)  # until the receiver has got as far as the emulator
    (parties | {"emulator": world})[victim].kill()
    world.run(1)
    assert not world.stored()


def rewriting(kind, change):
    """A tamperer that changes each frame of one kind."""

    def tamper(data):
        [frame] = FrameReader().feed(data)
        return change(frame).encode() if isinstance(frame, kind) else data

    return tamper


def assert_dropped(world, impostor, cause):
    world.run(0.1)
    assert impostor.gone
    assert isinstance(impostor.frames[-1], Abort)
    assert cause in impostor.frames[-1].reason
