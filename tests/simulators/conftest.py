import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def openfast_data():
    """The folder of real OpenFAST inputs and outputs, which is not part of the repository."""
    beside_checkout = Path(__file__).resolve().parents[3] / "shared" / "data"
    folder = Path(os.environ.get("RAYSIS_TEST_DATA", beside_checkout)) / "openfast"
    if not folder.is_dir():
        pytest.skip("real OpenFAST files are absent: point RAYSIS_TEST_DATA at them")
    return folder
