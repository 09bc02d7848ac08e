import pytest

from tests.link.world import World


@pytest.fixture
def make_world(tmp_path):
    worlds = []

    def make(*arguments, **options):
        folder = tmp_path / f"world-{len(worlds)}"
        folder.mkdir()
        worlds.append(World(folder, *arguments, **options))
        return worlds[-1]

    yield make
    for world in worlds:
        world.close()


@pytest.fixture
def world(make_world):
    return make_world()
