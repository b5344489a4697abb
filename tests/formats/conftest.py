import pytest

import rtdsp


@pytest.fixture
def load_text(tmp_path):
    """Loads a preset from its text or bytes. By default the file's name gives no hint."""

    def load(content, name="preset", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rtdsp.load(path, **options)

    return load
