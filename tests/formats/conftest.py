import pytest

import hydrodem as hd


@pytest.fixture
def read(tmp_path):
    """Save some text, and read it as a series."""

    def read(text, saved_as="utf-8", name="table.csv", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return hd.read_series(tmp_path / name, **options)

    return read
