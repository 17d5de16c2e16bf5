import pytest

from tests.service.ingest.traffic import read


@pytest.fixture
def load(tmp_path):
    def load(content, **settings):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **settings)

    return load
