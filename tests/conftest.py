import math
import os
import signal

import pytest

from tests.link.world import World
from tests.rig import Rig, clean_environment

collect_ignore = ["contracts.py"]  # import-linter loads it


@pytest.fixture
def rig(tmp_path):
    """Real processes. Whatever a test does to them, none may print a traceback."""
    with Rig(tmp_path) as rig:
        yield rig
    for process in rig.processes:
        assert "Traceback" not in process.stderr, process.stderr


@pytest.fixture(scope="session")
def non_utf8_names(tmp_path_factory):
    """Skip the test if the file system refuses names that are not UTF-8, as macOS's APFS does."""
    try:
        (tmp_path_factory.mktemp("names") / os.fsdecode(b"\xff")).touch()
    except OSError:
        pytest.skip("this file system refuses names that are not UTF-8")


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


@pytest.fixture(autouse=True, scope="session")
def no_options_from_the_environment():
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ.keys() - clean_environment().keys():
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True)
def signals_as_at_a_terminal():
    """A demo that is run in this process leaves them ignored, which later tests' children would inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.SIG_DFL)


@pytest.fixture(autouse=True, scope="session")
def no_progress_by_the_clock():
    """So that what a command prints in this process does not depend on how busy the machine is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shiftmatch._progress._FIRST_LINE", math.inf)
        yield
