import pytest

from gossip.inputs.networks.sources import read_network


@pytest.fixture
def write(tmp_path):
    def written(content, name="file"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


@pytest.fixture
def read(write):
    return lambda content, name="file", **options: read_network(write(content, name), **options)
