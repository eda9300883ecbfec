from pathlib import Path

import pytest


@pytest.fixture
def outside():
    "The folder of public data files that developers keep beside the checkout."
    folder = Path(__file__).parents[2] / "shared" / "data" / "outside"
    if not folder.is_dir():
        pytest.skip("the public data files in ../shared/data/outside are not part of a clone")
    return folder
