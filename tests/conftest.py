import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from beamcompare.bounds.search import FAILED


def pytest_configure(config):
    """A search for a bound that crashes only warns a user. Here, and in workers, it is an error."""
    rule = f"error:{FAILED}"
    config.addinivalue_line("filterwarnings", rule)
    os.environ["PYTHONWARNINGS"] = rule


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's channel files, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside channel files (../shared/data) are not here")
    return folder


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    import scipy.linalg  # noqa: F401  (the limit reaches only libraries already loaded)

    with threadpool_limits(1):
        yield
