import contextlib
import gzip
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from raysis import RaysisWarning, SetupError
from raysis._tables import limits
from raysis._tables.reader import read_table

CLEAN = "time,hs,peak period\n1996-01-02 03:00,0.25,4.5\n1996-01-13 14:00,1.125,1210.25\n"
TIMES = [datetime(1996, 1, 2, 3), datetime(1996, 1, 13, 14)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write_and_read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return write_and_read


def assert_clean(table):
    assert table.times().tolist() == TIMES
    assert table.numbers("hs").tolist() == [0.25, 1.125]
    assert table.numbers("peak_period").tolist() == [4.5, 1210.25]


def below_header(row):
    return CLEAN.replace("\n", f"\n{row}\n", 1)


def dated(first, second):
    return CLEAN.replace("1996-01-02 03:00", first).replace("1996-01-13 14:00", second)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n\n,,,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("peak period", "peak_period").replace(",", "   "),
        CLEAN.replace("hs,peak period", " HS (m) ,PeakPeriod [s]"),
        CLEAN.replace("1210.25", '"1,210.25"').replace("4.5", "0.45D+01"),
        EUROPEAN,
        EUROPEAN.replace("1210", "1.210"),
        "sep=;\n" + EUROPEAN,
        "Buoy 7, Portland, Maine\nStation,44007\n\n" + CLEAN,
        "# made by hand\n# " + CLEAN + "# the end\n",
        below_header("UTC,m,s"),
        below_header(",(m),[s]"),
        below_header("-,-,-"),
        CLEAN + "time,hs,peak period\n",
        CLEAN.replace("period\n", "period,note\n")
        .replace("4.5", "4.5,a\tb")
        .replace("0.25\n", "0.25,c\n"),
        dated("1996-01-02-03", "1996-01-13-14"),
        dated("1996-01-02T04:30:00+01:30", "1996-01-13T14:00:00.000Z"),
        dated("02.01.1996 03:00", "13.01.1996 14:00"),
        dated("1/2/96 3:00 AM", "1/13/96 2:00 PM"),
        dated("2 Jan 1996 03:00", '"January 13, 1996 14:00"'),
        dated("1996010203", "199601131400"),
        CLEAN.replace("time", "date,time").replace(" 03", ",03").replace(" 14", ",14"),
        dated("1996,1,2,3", "1996,1,13,14").replace("time", "Year,Month,Day,Hour"),
    ],
    ids=lambda _: "",
)
def test_a_file_saved_another_way_reads_the_same(read, content):
    assert_clean(read(content))


def test_a_code_page_is_guessed_only_with_a_warning(read):
    content = "Høyde,Température\n1.5,2\n".encode("cp1252")
    with pytest.warns(RaysisWarning, match="line 1 .* not UTF-8"):
        assert read(content).columns == [["1.5"], ["2"]]
    assert read(content, encoding="cp1252").numbers("høyde") == [1.5]


def test_gaps_units_text_and_line_numbers(read):
    table = read('id,y (kN),cause\n\n1,NaN,"a, b\nc"\n2,#N/A\n3,2.5,\n')
    np.testing.assert_array_equal(table.numbers("y"), [np.nan, np.nan, 2.5])
    assert (table.unit("y"), table.text("cause"), table.lines) == (
        "kN",
        ["a, b\nc", "", ""],
        [3, 5, 6],
    )
    assert table.times() is None


def test_one_column_with_decimal_commas(read):
    assert read("wave height\n1,5\n2,25\n").numbers("wave height").tolist() == [1.5, 2.25]


NDBC = {
    "2007": "#YY  MM DD hh mm WDIR WSPD  WVHT   APD   PRES\n#yr  mo dy hr mn degT m/s m sec hPa\n"
    "1996 01 02 03 00  99  5.0 99.00  4.50  999.0\n1996 01 13 14 00 999 99.0  1.25    MM 9999.0\n",
    "1998": "YY MM DD hh WDIR WSPD WVHT APD PRES\n"
    "96 01 02 03  99  5.0 99.00  4.50  999.0\n96 01 13 14 999 99.0  1.25 99.00 9999.0\n",
}


@pytest.mark.parametrize("layout", NDBC)
def test_ndbc_gap_codes_depend_on_the_column(read, layout):
    table = read(NDBC[layout])
    assert table.times().tolist() == TIMES
    found = [table.numbers(name) for name in ("WDIR", "WSPD", "WVHT", "APD", "PRES")]
    expected = [[99, np.nan], [5, np.nan], [np.nan, 1.25], [4.5, np.nan], [999, np.nan]]
    np.testing.assert_array_equal(found, expected)


def test_a_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    rows = ["Site 7"], [], ["Time", "Hs", "Peak period"], [None, "m", "s"]
    for row in (*rows, [TIMES[0], 0.25, "4.5"], [TIMES[1], 1.125, 1210.25]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_clean(read_table(tmp_path / "a.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(SetupError, match="several sheets"):
        read_table(tmp_path / "a.xlsx")
    assert_clean(read_table(tmp_path / "a.xlsx", sheet="data"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1,2\n3,4\n", "add a header"),
        ("id;hs\n1;1.234\n", r"line 2: '1.234' could have decimals or thousands"),
        ('id,hs\n1,"1,234"\n', "decimals or thousands"),
        ("id;hs\n1;1,5\n2;2.5\n", "line 3: '2.5' has a decimal point, but line 2"),
        ("id,hs\n1,2\n2,3\n3,1,5\n", "line 4 has 3 cells"),
        ("id,hs,tz\n1,2,3\n2,3,4\n3,1\n", "line 4 has 2 cells"),
        ("id,hs\n1,#DIV/0!\n2,3\n3,4\n", "line 2: '#DIV/0!' is not a number"),
        ("id,hs\n1,1_0\n2,3\n3,4\n", "not a number"),
        ('id,hs,note\n1,2,x\n2,3,"open\n3,4,y\n', "line 3 opens a quotation"),
        ("id,Hs,HS\n1,2,3\n", "could be any of columns 2"),
        ("id,hss\n1,2\n", "did you mean 'hss'"),
        ("day,hs\n01/02/2024,1\n", "could be more than one date.*dmy or mdy"),
        ("day,hs\n13/02/2024,1\n02/13/2024,1\n", "line 3.*not a date in the order"),
        ("day,hs\n2024-02-27,1\n2024-02-28,1\n2024-02-30,1\n", "line 4"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not text|not valid"),
        pytest.param("x" * 200_000, "a line may have at most", id="long line"),
    ],
)
def test_what_is_faulty_or_ambiguous_is_refused(read, content, cause):
    def use():
        table = read(content)
        return table.numbers("hs"), table.times()

    with pytest.raises(SetupError, match=cause):
        use()


def test_options_settle_ambiguity(read):
    content = "day;hs\n01/02/2024;1.234\n"
    assert [read(content, decimal=mark).numbers("hs")[0] for mark in ".,"] == [1.234, 1234]
    assert read(content, date_order="dmy").times().tolist() == [datetime(2024, 2, 1)]


def test_size_limits_hold_for_packed_files_too(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    for content in (b"1\n" * 2**20, gzip.compress(b"1\n" * 2**20)):
        with pytest.raises(SetupError, match="at most 1 MiB"):
            read(content)
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    with pytest.raises(SetupError, match="at most 1,000 cells"):
        read("a,b\n" + "1,2\n" * 600)


@given(
    st.lists(st.tuples(st.floats(allow_nan=False), st.floats(allow_nan=False)), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
)
def test_numbers_come_back_exactly(read, rows, marks):
    separator, decimal = marks
    lines = [("a", "b"), *([repr(x).replace(".", decimal) for x in row] for row in rows)]
    table = read("\n".join(map(separator.join, lines)), decimal=decimal)
    assert list(zip(table.numbers("a"), table.numbers("b"), strict=True)) == rows


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, len(CLEAN)), st.text('\n,;"#\t 019.-:/aT\0é', max_size=4)))
)
def test_a_damaged_file_gives_whole_columns_or_a_clear_error(read, edits):
    content = CLEAN
    for at, text in edits:
        content = content[:at] + text + content[at + 2 :]
    with contextlib.suppress(SetupError):
        table = read(content)
        assert all(len(table.numbers(name)) == len(table) for name in table.numeric_names())
        assert table.times() is None or len(table.times()) == len(table)


def test_points_that_can_only_group_digits(tmp_path):
    (tmp_path / "seeds.csv").write_text("id;seed\n0;157.116.034\n1;49.602\n")
    assert read_table(tmp_path / "seeds.csv").numbers("seed").tolist() == [157116034, 49602]
