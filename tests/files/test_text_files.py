"""A text file as people save it gives the clean table, or a refusal that names the way out."""

import csv
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialwidgets import DataWarning, InputError, read_table

pytestmark = pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")

CLEAN = (
    'id,name,pupils,score\n00123,Sévigné,1234,12.5\n04567,None,56,\n10001,"Oak, Upper",789,-0.25\n'
)
EXPECTED = pd.DataFrame(
    {
        "id": ["00123", "04567", "10001"],
        "name": ["Sévigné", "None", "Oak, Upper"],
        "pupils": [1234, 56, 789],
        "score": [12.5, np.nan, -0.25],
    }
)
ROWS = list(csv.reader(io.StringIO(CLEAN)))


def written(rows, delimiter=",", **style):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\n", **style).writerows(rows)
    return out.getvalue()


EUROPEAN = written(ROWS, ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    "no final newline": CLEAN.rstrip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": written(ROWS, "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": written(ROWS, "\t"),
    "bars": written(ROWS, "|"),
    "spaces": written([[c or "NA" for c in row] for row in ROWS], " ").replace("3 ", "3    "),
    "decimal commas": EUROPEAN,
    "sep line": "sep=;\r\n" + EUROPEAN,
    "all quoted": written(ROWS, quoting=csv.QUOTE_ALL),
    "thousands": CLEAN.replace(",1234,", ',"1,234",'),
    "thousands with points": EUROPEAN.replace(";1234;", ";1.234;"),
    "thousands with spaces": EUROPEAN.replace(";1234;", ";1\u202f234;"),
    "percent": CLEAN.replace("12.5", "12.5%").replace("-0.25", "-0.25 %"),
    "accents as on macOS": CLEAN.replace("é", "e\u0301").replace(" ", "\xa0"),
    "pasted with a code fence": f"```csv\n{CLEAN}```\n",
    "true minus": CLEAN.replace("-", "−"),
    "padded": written([[f"  {c} " for c in row] for row in ROWS], "\t"),
    "spaces after commas": CLEAN.replace(",", ", ").replace(",  U", ", U"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": written([["", *row[:2], "", *row[2:], ""] for row in ROWS]),
    "trailing delimiters": written([ROWS[0], *([*row, ""] for row in ROWS[1:])]),
    "title": "Our schools\n" + CLEAN,
    "padded title": "Our schools,,,\nYear:,2020,,\n,,,\n" + CLEAN,
    "title with commas": "Schools, north, south, east\n\n" + CLEAN,
    "notes": CLEAN + "\nSource: a survey, 2020, second wave, table 3, part b\n† Not applicable\n",
    "padded notes": CLEAN + "Note: made up.,,,\n",
    "spreadsheet identifiers": CLEAN.replace("00123", '="00123"').replace("10001", '"=""10001"""'),
    "gzip": gzip.compress(CLEAN.encode()),
} | {f"missing as {m}": CLEAN.replace("56,", f"56,{m}") for m in ["NA", "n/A", ".", "†", "‡", "–"]}


def read(content, **options):
    return read_table(content.encode() if isinstance(content, str) else content, **options)


@pytest.mark.parametrize("form", SAVED_AS)
def test_saved_forms_give_the_clean_table(form):
    pd.testing.assert_frame_equal(read(SAVED_AS[form]), EXPECTED)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "wrongly named.xlsx"
    path.write_text(CLEAN, encoding="utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (path, str(path), binary, text, memoryview(path.read_bytes())):
            pd.testing.assert_frame_equal(read_table(source), EXPECTED)


@pytest.mark.parametrize(
    ("content", "keyword", "value", "expected"),
    [
        ("a;b\n1,234;7\n", "decimal", ",", [1.234]),
        ("a;b\n1.234;7\n", "decimal", ",", [1234]),
        ("a\tb\n1,234\t7\n", "decimal", ".", [1234]),
        ("a;b\n1,5;2.5\n", "decimal", ",", [1.5]),
        ("a;b\nМосква;1\n".encode("cp1251"), "encoding", "cp1251", ["Москва"]),
        ("a;b\nŁódź;1\n".encode("cp1250"), "encoding", "cp1250", ["Łódź"]),
        ("1,2\n3,4\n", "header", False, [1, 3]),
        ("a,b\n1,2\n3,4\n5,6\n7,8,9\n", "footer", 1, [1, 3, 5]),
    ],
)
def test_ambiguity_names_the_keyword_that_settles_it(content, keyword, value, expected):
    with pytest.raises(InputError, match=f"{keyword}="):
        read(content)
    assert read(content, **{keyword: value}).iloc[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("form", "said"),
    [("title", "Our schools"), ("notes", "Source: a survey"), ("Windows code page", "Sévigné")],
)
def test_judgements_are_reported(form, said):
    with pytest.warns(DataWarning, match=said):
        assert said in read(SAVED_AS[form]).attrs["how_read"]


def test_a_clean_file_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "comma" in read(CLEAN).attrs["how_read"]


@pytest.mark.parametrize(
    "last", ["Martin Luther King School,,", "Elm,NA,NA", "NA,NA,NA", "Source: Academy,1,2", "Elm"]
)
def test_a_sparse_last_row_is_still_a_row(last):
    assert len(read(f"name,a,b\nOak,1,2\nAsh,3,4\n{last}\n")) == 3


def test_rows_are_never_lost_quietly():
    with pytest.warns(DataWarning, match="fewer cells.*3"):
        assert len(read("a,b,c\n1,2,3\n4,5\n7,8,9\n")) == 3
    with pytest.warns(DataWarning, match="swallowed"):
        read('a,b\n1,"x\n2,y\n3,z"\n4,w\n')
    with pytest.raises(InputError, match='closing "'):
        read('a,b\n1,2\n3,"x\n4,y\n')
    with pytest.raises(InputError, match="Line 1002 has 3 cells"):
        read("a,b\n" + "1,2\n" * 1000 + "1,2,3\n" + "1,2\n" * 1000)


def test_what_appears_late_in_a_long_file_counts():
    table = read("zip;x;y;big\n" + "12345;1;2;1\n" * 1000 + "01234;2,5;<5;12345678901234567\n")
    assert table.iloc[-1].tolist() == ["01234", 2.5, "<5", "12345678901234567"]
    assert table.iloc[0].tolist() == ["12345", 1.0, 2.0, "1"]


def test_a_column_that_turns_to_text_after_many_blocks_keeps_every_digit():
    table = read("code,x\n" + "12,1\n" * 200 + "007,1\n" + "12,1\n" * 600_000 + "A1,1\n")
    assert table["code"].iloc[[0, 200, -1]].tolist() == ["12", "007", "A1"]


def test_one_bad_byte_in_utf8_is_given_by_its_line():
    with pytest.raises(InputError, match="Line 5 is not valid UTF-8"):
        read(CLEAN.encode() + b"1,Caf\xe9,2,3\n")


def test_text_stays_text():
    table = read("country,grade,said,ok\nNA,K,None,TRUE\nNZ,1,null,false\nUK,2,-,True\n")
    assert table.iloc[0].tolist() == ["NA", "K", "None", True]
    assert table["grade"].tolist() == ["K", "1", "2"]


def test_missing_and_text_keywords():
    table = read("zip,n\n12345,<5\n23456,-99\n34567,8\n", missing=["<5", -99], text="ZIP")
    assert table["zip"].tolist() == ["12345", "23456", "34567"]
    np.testing.assert_array_equal(table["n"], [np.nan, np.nan, 8])


@pytest.mark.parametrize(
    ("content", "columns", "last"),
    [
        ("score\n1,5\n2,25\n", ["score"], [2.25]),
        ("school name\nOak Hill\nElm Park\n", ["school name"], ["Elm Park"]),
        (",x\n0,5\n1,6\n", ["column 1", "x"], [1, 6]),
        ('"x" "y"\n"1" 5 6\n"2" 7 8\n', ["column 1", "x", "y"], [2, 7, 8]),
        ("x,x\n1,2\n", ["x", "x (2)"], [1, 2]),
        ("school,2019,2020\nOak,1,2\n", ["school", "2019", "2020"], ["Oak", 1, 2]),
        ('"two\nlines",b\n1,"x\ny"\n', ["two\nlines", "b"], [1, "x\ny"]),
    ],
)
def test_unusual_shapes(content, columns, last):
    table = read(content)
    assert (table.columns.tolist(), table.iloc[-1].tolist()) == (columns, last)


@given(
    st.lists(
        st.tuples(st.from_regex(r"x[a-zé,;\"' ]{0,6}y", fullmatch=True), st.integers(-9999, 9999)),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
)
def test_whatever_pandas_writes_comes_back(rows, marks):
    table = pd.DataFrame(rows, columns=["name", "count"]).assign(share=lambda t: t["count"] + 0.25)
    text = table.to_csv(index=False, sep=marks[0], decimal=marks[1])
    pd.testing.assert_frame_equal(read(text), table)


@given(st.one_of(st.binary(max_size=60), st.text('ab1.,;"\n\t= 0', max_size=40).map(str.encode)))
def test_any_bytes_give_a_table_or_an_input_error(content):
    try:
        assert not read(content).empty
    except InputError as error:
        assert len(str(error)) > 15
