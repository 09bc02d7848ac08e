import pytest

from common.channel import Channel


@pytest.fixture
def read(tmp_path):
    """Parse a file with the given text or bytes."""

    def read(content):
        path = tmp_path / "channel"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Channel.parse(path)

    return read
