import pytest

import meshlife


@pytest.fixture
def fitted(tmp_path):
    """Fit the records in this text."""

    def run(text, **options):
        (tmp_path / "records.csv").write_text(text)
        return meshlife.fit(tmp_path / "records.csv", **options)

    return run
