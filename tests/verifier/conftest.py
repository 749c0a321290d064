import pytest

from beamcompare.bounds.catalogue import SEARCHES
from beamcompare.structure.once import objection


@pytest.fixture
def first_evidence():
    """The certificate of the first search that takes a problem."""

    def find(problem, effort):
        search = next(each for each in SEARCHES if not objection(each.accepts, problem))
        return search.find(problem, effort)

    return find
