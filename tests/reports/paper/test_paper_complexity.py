"""The lemmas against the printed formulas, worked by hand."""

from math import e, log, sqrt

import pytest
from beamcompare.reports.paper import rules
from beamcompare.reports.paper.complexity import LEMMAS, Size, exponent

SIZE = Size(M=2, U=3, K=1, Nt=4, N=5, T=7, rounds=10, epsilon=e**-2)
SURFACE = 175 * (4 + 4 + 5 * 82) + 40 * log(5) + 30 + 20 + 5 * 82


@pytest.mark.parametrize(
    ("lemma", "count", "power"),
    [
        (1, 7 * (3 * (12 + 2 * log(2)) + 3), 4),
        (2, 175 * (4 + 210) + 40 * log(5) + 30 + 210, 6),
        (3, 2 * sqrt(10) * (20 + 72 + 16) * 4, 6.5),
        (4, 175 * (4 + 270) + 40 * log(5) + 30 + 270, 6),
        (5, 10 * (2 * 3 * (15 + 72 + 16) * 4 + 2 * sqrt(11) * (17 * 35 + 256) * 16), 7.5),
        (6, SURFACE, 6),
        (7, 10 * (36 + 8 + 2 * log(2) + 64 + 32), 4),
        (8, SURFACE, 6),
    ],
)
def test_lemma(lemma, count, power):
    assert LEMMAS[lemma](SIZE) == pytest.approx(count)
    assert exponent(LEMMAS[lemma]) == pytest.approx(power, abs=1e-6)


@pytest.mark.parametrize(
    ("test", "verdict"),
    [
        (rules.magnitudes({"a": ([2e3, 9e4], 4)}), rules.REPRODUCED),
        (rules.magnitudes({"a": ([2e4], 4), "b": ([2e9], 8)}), rules.NOT_REPRODUCED),
        (rules.magnitudes({"a": ([9e2], 4)}), rules.NOT_REPRODUCED),
        (rules.exponents({3: 6.5}), rules.REPRODUCED),
        (rules.exponents({3: 6.5, 4: 6.5}), rules.NOT_REPRODUCED),
    ],
)
def test_arithmetic_can_come_out_either_way(test, verdict):
    assert test(None).verdict == verdict
