"""Files as R, Stata, SPSS, SAS and Excel users save them. The tables in awkward/ are made up."""

import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

from trialwidgets import DataWarning, InputError, read_table
from trialwidgets.core.columns import numeric_column
from trialwidgets.dose_ranging import dose_counts

HERE = Path(__file__).parent
NA = None


def read(source, warning=None, **options):
    """The table, which must come with a warning that holds `warning`, or else with none."""
    if isinstance(source, str):
        source = source.encode() if "\n" in source else next(HERE.glob(f"*/{source}"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_table(source, **options)
    said = " ".join(str(each.message) for each in caught)
    assert warning in said if warning else not said, said
    return table


def cells(column):
    return column.astype(object).where(column.notna(), None).tolist()


@pytest.mark.parametrize(
    ("name", "warning", "column", "start"),
    [
        ("r_declared_missing.rds", None, "y", [NA, 52]),
        ("r_integer64.rds", None, "site", [60000100001]),
        ("r_integer64.rds", None, "y", [41, NA]),
        ("r_labelled.rds", None, "arm", ["Treatment", "Control"]),
        ("r_timezone.rds", None, "at", [pd.Timestamp("2024-01-05 20:30")]),
        ("r_repeated_name.rds", "More than one", "y", [1, 2]),
        ("r_repeated_name.rds", "More than one", "y (2)", [8, 9]),
        ("r_id_rownames.rds", None, "row_name", ["10234", "10877", "20456"]),
        ("r_latin1_all.rds", "encoding=", "name", ["Peña"]),
        ("r_latin1_marked_utf8.rds", "encoding=", "name", ["Peña"]),
        ("r_scale.rds", None, "z", [pytest.approx(-1.0164, abs=1e-4)]),
        ("r_workspace_function.RData", None, "y", [41, 52]),
        ("r_written_na.csv", None, "site", ["a", "b", NA]),
        ("multi_select.csv", None, "race", ["1", "1,2", "3"]),
        ("multi_select.csv", None, "income", [1200, 35500, 900]),
        ("overall_row.csv", "footer=1", "size", [40, 60, 75, 175]),
        ("two_row_header.xlsx", "Line 2 is the header", "Post", [41, 58, 77]),
        ("units_row.csv", "skip=1", "school", [NA, "A"]),
        ("mixed_percent.xlsx", "are mixed", "meals", [45, 60, 0.52]),
        ("merged_down.xlsx", None, "dose", [0, 0, 10, 10]),
        ("hidden_sheet.xlsx", None, "y", [2, 3]),
        ("trial.sas7bdat", None, "y", [41, 52]),
        ("subset.rds", None, "id", ["00042", "04567"]),
    ],
)
def test_each_gives_its_right_result(name, warning, column, start):
    assert cells(read(name, warning)[column])[: len(start)] == start


def test_rs_classes_beside_objects_that_are_not_tables():
    table = read("odd.rda", "'money' has R's class 'cents'")
    assert {name: cells(column) for name, column in table.items()} == {
        "row": [1, 2, 3],
        "grade": ["low", "high", "low"],
        "with_na": ["a", NA, "b"],
        "ranged": [5, NA, 7],
        "worded": ["Male", "Female", "Male"],
        "long": ["9007199254740993", NA, "1"],
        "summer": [pd.Timestamp("2024-07-01 09:00"), NA, pd.Timestamp("2024-01-01 09:00")],
        "wait": [1, 2, 3],
        "flag": [1, NA, 0],
        "pair.1": [1, 2, 3],
        "pair.2": [4, 5, 6],
        "money": [150, 250, 0],
    }
    assert table["grade"].min() == "low"
    for said in ("'lists' is left out", "'nested' is left out", "weeks", "Europe/Warsaw"):
        assert said in table.attrs["how_read"]


@pytest.mark.parametrize(
    ("name", "encoding", "first"),
    [("stray_byte.sav", each, "Peña") for each in ("latin-1", "latin1", "ISO_8859_1", "cp1252")]
    + [("cp1250.rds", "windows-1250", "Łódź")],
)
def test_encodings_are_asked_for_and_take_any_spelling(name, encoding, first):
    with pytest.raises(InputError, match="encoding=") as refusal:
        read(name)
    assert "damaged" not in str(refusal.value)
    assert read(name, encoding=encoding).iat[0, 0] == first
    with pytest.raises(InputError, match="is not known"):
        read(name, encoding="no-such-page")


def test_an_old_stata_file_is_decoded_as_text_is():
    out = io.BytesIO()
    pd.DataFrame({"name": ["Peña"]}).to_stata(out, write_index=False, version=114)
    assert read(out.getvalue(), "Windows-1252").iat[0, 0] == "Peña"


@pytest.mark.parametrize("missing", [-9, -9.0, "-9", "Refused"])
def test_missing_matches_codes_and_labels_and_keeps_the_order(missing):
    table = read("labelled_missing.dta", missing=[missing])
    assert table["sex"].cat.categories.tolist() == ["Male", "Female"]
    assert (cells(table["sex"])[2], cells(table["score"])) == (NA, [40, NA, 55])


def test_a_labelled_number_serves_as_a_number_and_says_if_that_is_doubtful():
    with warnings.catch_warnings(action="error"):
        counts = dose_counts(read("labelled_dose.dta").iloc[::-1])
    assert counts.to_numpy().tolist() == [[0, 0, 2], [10, 1, 2], [50, 2, 2]]
    with pytest.warns(DataWarning, match="-9 = Refused"):
        numeric_column(read("labelled_missing.dta", "keeps its codes"), "sex")


def test_rows_under_the_header_are_skipped_and_the_names_kept():
    assert read("units_row.csv", skip=1).to_dict("list")["meals"] == [45.5, 60.1]
    table = read("two_row_header.xlsx", header=1, skip=1)
    assert list(table) == ["School", "District", "Region", "Score Pre", "Score Post"]
    survey = 'id,q1\nYour number,How old are you?\n"{x}","{y}"\n1,30\n2,41\n'
    read(survey, "skip=2")
    assert read(survey, skip=2)["q1"].tolist() == [30, 41]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("A,3,40\nB,5,60\nC,8,75\nΣύνολο,16,175", "footer=1"),
        ("Texas,16,175\nA,3,40\nB,5,60\nC,8,75", "skip=1"),
        ("A,3,40\nB,5,60\nC,10,80\n,6,60", "footer=1"),
        ("A,3,40\nSubtotal,3,40\nB,5,60\nC,8,70\nD,1,1", "Row 1"),
        ("A,1,1\nB,2,2\nC,3,3", None),
        ("average,3,40\npoor,5,60\naverage,9,70\ngood,1,1\ngood,1,2\npoor,2,9", None),
    ],
)
def test_summary_rows_are_noticed_and_ordinary_ones_are_not(rows, warning):
    read(f"name,a,b\n{rows}\n", warning)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('a,b\n"2,5","1,200"\n7,"3,400"\n', 1200),
        ('a,b\n"2,5","1,200"\n"0,25","3,400"\n', 1.2),
        ('a,b\n"1,2","1,200"\n"1,3","3,400"\n2,1\n"2,3",5\n', 1200),
        ("a;b\n0,5;1.200\n7;3\n", InputError),
        ("a;b\n0.5;1.200\n7;3\n", InputError),
        ("a;b\n1;1.200\n" + "7;3\n" * 300 + "0,5;3\n" * 9, 1200),
    ],
)
def test_one_cell_never_settles_another_column(text, expected):
    if expected is InputError:
        with pytest.raises(InputError, match="decimal="):
            read(text)
    else:
        assert read(text)["b"][0] == expected


def zipped(**files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_what_a_sheet_does_not_show():
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in [["a", "b"], ["two_x000D_\nlines", '=""'], ["x", 1]]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(out)
    with zipfile.ZipFile(out) as archive:  # As Excel stores a formula that gives an empty string.
        parts = {
            n: archive.read(n).replace(b'r="B2"', b'r="B2" t="str"') for n in archive.namelist()
        }
    table = read(zipped(**parts), "hidden or filtered rows (1)")
    assert table["a"].tolist() == ["two\nlines", "x"]
    assert "formulas" not in table.attrs["how_read"]
    assert list(read("hidden_sheet.xlsx", sheet="Lists")) == ["arm"]


def test_a_zip_that_holds_a_table():
    extras = {"README.txt": "Hello", "__MACOSX/._a.csv": "?", "notes.pdf": "%PDF"}
    assert read(zipped(**extras, **{"data/a.csv": "x\n1\n"}))["x"].tolist() == [1]
    both = zipped(
        **{"a.csv": "x\n1\n", "b.xlsx": (HERE / "awkward/hidden_sheet.xlsx").read_bytes()}
    )
    with pytest.raises(InputError, match=r"sheet=: 'a\.csv', 'b\.xlsx'"):
        read(both)
    assert list(read(both, sheet="b.xlsx")) == ["id", "y"]
    for content, message in [(zipped(**{"a.xlsx": both}), "no table"), (both[:-30], "damaged")]:
        with pytest.raises(InputError, match=message):
            read(content)


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "tsv.gz": lambda table, path: table.to_csv(path, index=False, sep="\t"),
    "csv.zip": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "rds": lambda table, path: rdata.write_rds(path, table.astype({"NAME": object})),
    "rda": lambda table, path: rdata.write_rda(path, {"t": table.astype({"NAME": object})}),
}


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.from_regex(r"x[a-zéŁ,;' ]{0,6}y", fullmatch=True),
            st.integers(-(10**9), 10**9),
            st.none() | st.integers(-9999, 9999).map(lambda n: n + 0.25),
        ),
        max_size=6,
    )
)
def test_one_table_reads_back_the_same_from_every_format(tmp_path_factory, rows):
    table = pd.DataFrame([("first", 1, 0.5), *rows], columns=["NAME", "COUNT", "SCORE"])
    table["SCORE"] = table["SCORE"].astype(np.float64)
    folder = tmp_path_factory.mktemp("formats")
    for ending, write in WRITERS.items():
        if ending != "por" or "".join(table["NAME"]).isascii():  # That format holds only ASCII.
            write(table, folder / f"table.{ending}")
            back = read_table(folder / f"table.{ending}")
            pd.testing.assert_frame_equal(back, table, obj=ending)
