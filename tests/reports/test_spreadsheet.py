"""What Excel would make of the report's CSVs."""

import csv

import numpy as np
import pandas as pd
import pytest
from beamcompare.reports import tables
from beamcompare.reports.spreadsheet import to_csv

import beamcompare as bc


def rows(frame):
    text = to_csv(frame)
    assert text.startswith("\ufeff")
    return list(csv.reader(text[1:].splitlines()))


def test_formulas_are_disarmed_and_negative_numbers_are_not():
    frame = pd.DataFrame({"@name": ["=1+1", "-x", "a,b", "c"], "y": [-1.5, np.nan, 2, -np.inf]})
    expected = [["'@name", "y"], ["'=1+1", "-1.5"], ["'-x", ""], ["a,b", "2"], ["c", "'-inf"]]
    assert rows(frame) == expected


@pytest.mark.parametrize(
    "label", ["007", "1e5", "3-4", "1/2", "12:30", "50%", "(3)", "1,5", "TRUE", "may2", "2-Dec"]
)
def test_text_that_excel_would_convert_stays_text(label):
    assert rows(pd.DataFrame({"solver": [label]}))[1] == [f"'{label}"]


@pytest.mark.parametrize("label", ["de", "2-bit", "fa20", "may", "[1, 0]", "4 to 8", "\xe9", True])
def test_other_text_is_left_alone(label):
    assert rows(pd.DataFrame({"solver": [label]}))[1] == [str(label)]


def test_margins_and_intervals_are_numbers(make):
    verdict = bc.verdict(make({"a": lambda trial: [1.0, 2.0][trial % 2], "b": 1.5}))
    gap = verdict.differences["b"]
    ends = pytest.approx([gap.mean - gap.half_width, gap.mean + gap.half_width])
    for table in (tables.standings(verdict), tables.overview([verdict], {})):
        assert to_csv(table.data)[1:].isascii()
        headings, *_, last = rows(table.data)
        row = dict(zip(headings, last, strict=True))
        assert [float(row[f"95% interval {end}"]) for end in ("from", "to")] == ends
    assert (float(row["Behind by"]), row["Unit"]) == (pytest.approx(gap.mean), "dB")
