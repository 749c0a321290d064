"""Problems as papers pose them, each in several spellings that should be treated alike."""

from . import (
    arrays,
    bandwidth,
    downlink,
    flight,
    hybrid,
    mimo,
    movable,
    multicast,
    noma,
    power_control,
    quantised,
    rate_splitting,
    relays,
    secrecy,
    selection,
    sensing,
    surfaces,
)
from .runner import report

CORPUS = (
    *downlink.PROBLEMS,
    *mimo.PROBLEMS,
    *surfaces.PROBLEMS,
    *rate_splitting.PROBLEMS,
    *noma.PROBLEMS,
    *sensing.PROBLEMS,
    *hybrid.PROBLEMS,
    *secrecy.PROBLEMS,
    *relays.PROBLEMS,
    *power_control.PROBLEMS,
    *selection.PROBLEMS,
    *quantised.PROBLEMS,
    *multicast.PROBLEMS,
    *arrays.PROBLEMS,
    *bandwidth.PROBLEMS,
    *movable.PROBLEMS,
    *flight.PROBLEMS,
)


def measure() -> list[str]:
    return report(CORPUS)
