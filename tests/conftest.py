import pytest

from tests.rig import Rig


@pytest.fixture
def rig(tmp_path):
    """Real processes. Whatever a test does to them, none may print a traceback."""
    with Rig(tmp_path) as rig:
        yield rig
    for process in rig.processes:
        assert "Traceback" not in process.stderr, process.stderr
