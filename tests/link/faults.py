"""What can befall a write in the simulated world. Each fault returns the bytes that go on."""

from tests.link.world import TIMEOUT


def cut(pipe, data):
    pipe.close()
    pipe.back.close()
    return data[: pipe.world.random.randrange(len(data))]


def black_hole(pipe, data):
    pipe.free_at = pipe.back.free_at = 1e12
    return data


def damage(pipe, data):
    at = pipe.world.random.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << pipe.world.random.randrange(8)]) + data[at + 1 :]


def drop(pipe, data):
    return data[: pipe.world.random.randrange(1, len(data))]


def repeat(pipe, data):
    return data * 2


def delay(pipe, data):
    pipe.free_at = pipe.world.time + pipe.world.random.uniform(0, 2 * TIMEOUT)
    return data


def freeze(pipe, data):
    until = pipe.world.time + pipe.world.random.uniform(0, 3 * TIMEOUT)
    pipe.machine.frozen_until = max(pipe.machine.frozen_until, until)
    return data


ON_THE_WIRE = [cut, black_hole, damage, damage, drop, repeat, delay, freeze]
