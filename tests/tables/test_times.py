"""Times in every spelling, and the decisions that are made once for a file."""

from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dueline import DuelineWarning, InputError
from dueline._options import validate
from dueline.tables.table import open_table
from dueline.tables.times import spellings
from dueline.tables.times.aligned_digits import read_aligned_digits
from dueline.tables.times.clock import Clock
from dueline.tables.times.moments import moment_on, parse_moment
from dueline.tables.times.options import TimeOptions

AFTERNOON = datetime(2024, 3, 15, 15, 4)
LOCAL = [
    *("2024-03-15 15:04", "2024-03-15T15:04:00.000", "2024/3/15 15:04:00", " 2024-03-15  15:04 "),
    *("15/03/2024 15:04", "15.03.24 15.04", "15-3-2024, 3:04 pm", "15/03/24 03:04:00 PM"),
    *("15 Mar 2024 15:04", "March 15th, 2024 at 3:04 p.m.", "15-MAR-24 03.04.00.000000 PM"),
    *("Fri Mar 15 15:04:00 2024", "20240315T150400", "20240315150400", "2024年3月15日 15:04"),
    *("45366.627777778", "45366,627777778", "15/Mar/24 3:04 PM", "Friday, 15 March 2024 15:04"),
]
ZONED = [
    *("2024-03-15T15:04:00Z", "2024-03-15T17:04:00+02:00", "2024-03-15 10:04:00.0-0500"),
    *("2024-03-15 16:04:00+01", "2024-03-15 15:04 UTC", "Fri, 15 Mar 2024 11:04:00 EDT"),
    *("15/Mar/2024:20:34:00 +0530", "Fri Mar 15 2024 16:04:00 GMT+0100 (Central European Time)"),
    *("1710515040", "1710515040000", "1.71051504e9", "1710515040000000000"),
]


def read(*cells, other=None, **options):
    frame = pl.DataFrame({"at": cells, "other": other or [None] * len(cells)}, strict=False)
    return open_table(frame).read(times=["at"], options=validate(TimeOptions, options))


@pytest.mark.parametrize("cell", LOCAL + ZONED)
def test_each_spelling(cell):
    rows = read(cell)
    assert rows["at"].to_list() == [AFTERNOON]
    assert (rows.clock.zone is not None) == (cell in ZONED)
    assert not rows.date_only("at").any()


@pytest.mark.parametrize("cells", [LOCAL, ZONED])
def test_all_spellings_in_one_column(cells):
    assert read(*cells, "NULL", None)["at"].to_list() == [AFTERNOON] * len(cells) + [None, None]


@given(
    moments=st.lists(st.datetimes(datetime(1972, 1, 1), datetime(2068, 1, 1)), min_size=1),
    layouts=st.lists(
        st.sampled_from(
            ["%F %T", "%FT%T.000", "%m/%d/%Y %r", "%m/%d/%y %T", "%d %b %Y %T", "%B %d, %Y %r"]
        ),
        min_size=1,
    ),
)
def test_written_times_read_back(moments, layouts):
    cells = [at.strftime(layouts[index % len(layouts)]) for index, at in enumerate(moments)]
    expected = [at.replace(microsecond=0) for at in moments]
    assert read(*cells, day_first=False)["at"].to_list() == expected


@pytest.mark.parametrize(
    "cell",
    ["soon", "2024-02-30 10:00", "2024-03-15 25:00", "2024-03-15 13:00 AM", "15:04", "12", "#REF!"],
)
def test_what_is_no_time_is_reported(cell):
    rows = read("2024-03-15 15:04", "2024-03-15 15:05", cell)
    assert rows["at"][2] is None
    assert rows.example("at") == (3, cell)


@given(
    cells=st.lists(
        st.from_regex(
            r"[01][09]/[023][019]/[012][09][02][04] [012][0-4]:[056]9 [ABP]M", fullmatch=True
        )
    )
)
def test_cells_of_one_width_are_read_as_the_standard_library_reads_them(cells):
    def expected(cell):
        try:
            moment = datetime.strptime(cell, "%m/%d/%Y %I:%M %p")
        except ValueError:
            return None
        return moment if moment.year >= 1000 else None

    cells = ["02/29/2000 12:00 AM", "02/29/2100 12:00 PM", "12/31/1969 12:59 PM", *cells]
    probe = spellings._COMMON.fullmatch(cells[0])
    assert read_aligned_digits(pl.Series(cells), probe, "mdy").to_list() == list(
        map(expected, cells)
    )


@pytest.mark.parametrize("repeats", [1, 40])
@pytest.mark.parametrize(
    ("layout", "parts"),
    [
        ("%Y-%m-%d %H:%M:%S", "ymd"),
        ("%Y-%m-%dT%H:%M:%S.%fZ", "ymd"),
        ("%Y/%m/%d", "ymd"),
        ("%d.%m.%y %H:%M", "dmy"),
        ("%m/%d/%Y %I:%M:%S %p", "mdy"),
    ],
)
def test_aligned_times_agree_with_python_whichever_digit_is_wrong(layout, parts, repeats):
    def expected(cell):
        try:
            moment = datetime.strptime(cell, layout)
        except ValueError:
            return None
        return moment if moment.year >= 1000 else None

    first = datetime(2024, 2, 29, 11, 59, 58, 123456).strftime(layout)
    cells = [first] * repeats
    for place in (at for at, character in enumerate(first) if character.isdigit()):
        for digit in "0139x":
            cells += [first[:place] + digit + first[place + 1 :]] * repeats + [first]
    cells += [first[:-1] + "?", first + "0"]
    found = read_aligned_digits(pl.Series(cells), spellings._COMMON.fullmatch(first), parts)
    assert found.to_list() == list(map(expected, cells))


def test_an_aligned_date_may_be_as_short_as_six_characters():
    assert read("3/4/24", "3/4/25", day_first=True)["at"].dt.year().to_list() == [2024, 2025]


def test_fractions_of_a_second_and_offsets_that_change():
    cells = ["2024-03-15T15:04:00.123456789+01:00", "2024-07-15T15:04:00.500000000+02:00"] * 2
    assert read(*cells)["at"].to_list()[:2] == [
        datetime(2024, 3, 15, 14, 4, 0, 123456),
        datetime(2024, 7, 15, 13, 4, 0, 500000),
    ]


def test_another_column_settles_the_order_of_day_and_month():
    assert read("01/02/2024", other=["13/02/2024"])["at"][0] == datetime(2024, 2, 1)
    assert read("01/02/2024", other=["02/13/2024"])["at"][0] == datetime(2024, 1, 2)


def test_the_last_row_of_a_long_file_can_settle_it():
    rows = read(*["01/02/2024"] * 3000, other=[None] * 2999 + ["13/02/2024"])
    assert rows["at"][0] == datetime(2024, 2, 1)
    assert "row 3000" in rows.notes[0]


def test_an_open_order_stops_and_names_the_flags():
    with pytest.raises(InputError, match=r"01/02/2024 \(row 2, at\).*day_first=True or"):
        read("01/01/2024", "01/02/2024")
    assert read("01/02/2024", day_first=True)["at"][0] == datetime(2024, 2, 1)
    assert read("01/01/2024")["at"][0] == datetime(2024, 1, 1)


@pytest.mark.parametrize("rows_between", [0, 3000])
def test_both_orders_in_one_file_stop(rows_between):
    cells = ["13/01/2024", *["01/02/2024"] * rows_between, "01/14/2024"]
    with pytest.raises(InputError, match="day first and dates with the month first"):
        read(*cells)
    assert read(*cells, day_first=True).unreadable("at").sum() == 1


def test_two_digit_years_may_come_first():
    assert read("24-03-14", "24-03-15", "24-03-18")["at"][2] == datetime(2024, 3, 18)
    assert read("14-03-24", "15-03-24", "18-03-24")["at"][2] == datetime(2024, 3, 18)


def test_small_numbers_are_plain_unless_a_unit_is_given():
    rows = read(0, 5, 45000)
    assert (rows.clock.dated, rows["at"].to_list()) == (False, [0, 5, 45000])
    assert read(45000, 45001).clock.dated
    assert not read(45000, 45001, time_unit="plain").clock.dated
    assert read(0, 60, time_unit="s")["at"].dt.minute().to_list() == [0, 1]


def test_placeholders_are_empty():
    marks = ["0000-00-00 00:00:00", "1900-01-01", "1970-01-01 00:00:00", "9999-12-31", "0"]
    rows = read("2024-03-15 15:04", *marks)
    assert rows["at"].to_list() == [AFTERNOON] + [None] * 5
    assert not rows.unreadable("at").any()


def test_times_without_a_zone_among_zoned_ones():
    with pytest.warns(DuelineWarning, match=r"UTC\+02:00; `timezone`"):
        rows = read("2024-03-15T17:04+02:00", "2024-03-15 17:04")
    assert rows["at"].to_list() == [AFTERNOON] * 2
    cells = ("2024-03-15T16:04+01:00", "2024-07-15T17:04+02:00", "2024-03-15 16:04")
    with pytest.raises(InputError, match="timezone"):
        read(*cells)
    assert read(*cells, timezone="europe/berlin")["at"][2] == AFTERNOON


def test_a_named_zone_knows_when_the_clocks_change():
    rows = read(
        "2024-03-31 01:30", "2024-03-31 02:30", "2024-03-31 03:30", timezone="Europe/Berlin"
    )
    assert rows["at"][2] - rows["at"][0] == timedelta(hours=1)
    assert rows.clock.wall(rows["at"]).dt.hour().to_list() == [1, 3, 3]


def test_typed_columns_keep_their_zone():
    at = pl.Series("at", [AFTERNOON]).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")
    rows = open_table(at.dt.cast_time_unit("ns").to_frame()).read(times=["at"])
    assert (rows["at"][0], rows.clock.wall(rows["at"]).dt.hour()[0]) == (AFTERNOON, 0)


def test_single_moments():
    assert parse_moment("15 Mar 2024 3:04 PM") == AFTERNOON
    assert parse_moment("2024-03-15T17:04+02:00") == AFTERNOON.replace(tzinfo=UTC)
    assert parse_moment("soon") is None
    assert moment_on(Clock(order="dmy"), "01/02/2024", "--as-of") == datetime(2024, 2, 1)
    assert moment_on(Clock(dated=False), "17", "--as-of") == 17
    for clock, text in [(Clock(), "01/02/2024"), (Clock(), "17"), (Clock(dated=False), "May")]:
        with pytest.raises(InputError, match="as_of"):
            moment_on(clock, text, "--as-of")
