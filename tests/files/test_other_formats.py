"""Excel, Stata, SPSS and R files, what is refused, and the limits."""

import gzip
import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from trialwidgets import DataWarning, InputError, read_table
from trialwidgets.files import csv_bytes, limits

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = pd.DataFrame(
    {
        "id": ["00123", "04567", "10001", "00042"],
        "name": ["Sévigné", "None", "Oak, Upper", "Elm"],
        "pupils": [1234, 56, 789, 12000],
        "score": [12.5, np.nan, -0.25, 1000.75],
        "arm": ["control", "treatment", "control", "treatment"],
    }
)


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, form in formats:
            sheet[cell].number_format = form
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("ending", ["rds", "rda", "dta", "sav"])
def test_files_written_by_r(ending):
    table = read_table((SAMPLES / f"schools.{ending}").read_bytes())
    pd.testing.assert_frame_equal(table.astype({"arm": str}), EXPECTED)


@pytest.mark.parametrize("ending", ["rds", "rda", "dta", "sav"])
def test_a_cut_off_file_is_refused(ending):
    content = (SAMPLES / f"schools.{ending}").read_bytes()
    with pytest.raises(InputError, match="damaged"):
        read_table(content[: len(content) // 2])


def test_choosing_an_r_object():
    with pytest.raises(InputError, match="sheet=: 'schools', 'other'"):
        read_table(SAMPLES / "two.rda")
    other = read_table(SAMPLES / "two.rda", sheet="other")
    assert other.iloc[0].tolist() == ["first", pd.Timestamp("2020-01-31")]
    assert other["day"].isna().tolist() == [False, True]
    with pytest.raises(InputError, match="no data frame"):
        read_table(SAMPLES / "vector.rds")


def test_a_partly_labelled_number_stays_a_number(tmp_path):
    ages, path = pd.DataFrame({"age": [31.0, 45.0, 99.0]}), tmp_path / "ages.sav"
    pyreadstat.write_sav(ages, path, variable_value_labels={"age": {99: "refused"}})
    with pytest.warns(DataWarning, match="refused"):
        assert read_table(path)["age"].tolist() == [31, 45, 99]
    np.testing.assert_array_equal(read_table(path, missing=99)["age"], [31, 45, np.nan])


def test_a_workbook_with_a_title_notes_and_margins():
    rows = EXPECTED.astype(object).fillna("†").to_numpy().tolist()
    grid = [["Our schools"], [], *([None, *row] for row in [list(EXPECTED), *rows]), [], ["† None"]]
    with pytest.warns(DataWarning, match="Skipped"):
        pd.testing.assert_frame_equal(read_table(workbook(Data=grid)), EXPECTED)


def test_cells_are_read_as_they_are_shown():
    content = workbook([("A2", "00000"), ("B2", "0.0%")], Data=[["zip", "meals"], [123, 0.455]])
    assert read_table(content).iloc[0].tolist() == ["00123", 45.5]
    with pytest.warns(DataWarning, match="formulas"):
        read_table(workbook(Data=[["a", "b"], [1, "=A2+1"]]))


def test_choosing_a_sheet():
    content = workbook(First=[["a"], [1]], Second=[["b"], [2]])
    with pytest.raises(InputError, match="sheet=: 'First', 'Second'"):
        read_table(content)
    assert list(read_table(content, sheet=" second")) == list(read_table(content, sheet=1)) == ["b"]


def test_a_pickle_is_refused_and_not_run(tmp_path):
    class Marker:
        def __reduce__(self):
            return (Path.touch, (tmp_path / "ran",))

    with pytest.raises(InputError, match="pickle"):
        read_table(pickle.dumps(Marker()))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"\xd0\xcf\x11\xe0rest", ".xls"),
        (b"<!DOCTYPE html><p>Not found", "web page"),
        (bytes(range(128)), "not text"),
        ("no-such-file.csv", "does not exist"),
        (".", "not a file"),
        ("a,b\n1,2", "not a path"),
        (42, "path, bytes or an open file"),
    ],
)
def test_what_is_not_a_table_is_named(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source)


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="200 MB"):
        read_table(tmp_path / "huge.csv")


def test_what_a_file_unpacks_to_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**5)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", bytes(10**6))
    for packed in (archive.getvalue(), gzip.compress(bytes(10**6))):
        with pytest.raises(InputError, match="unpacks to more"):
            read_table(packed)


def test_exported_text_cannot_run_and_numbers_stay_numbers():
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"]
    table = pd.DataFrame({"=head": pd.Categorical(risky), "n": -1.5, "mixed": "-3"}, index=risky)
    before = table.copy()
    back = pd.read_csv(io.BytesIO(csv_bytes(table)))
    assert back.columns.tolist() == ["index", "'=head", "n", "mixed"]
    assert back["index"].tolist() == back["'=head"].tolist() == ["'" + text for text in risky]
    assert (back["n"].tolist(), back["mixed"].tolist()) == ([-1.5] * 6, [-3] * 6)
    pd.testing.assert_frame_equal(table, before)
