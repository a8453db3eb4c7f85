"""One log, saved in every way that is read, gives one result."""

import bz2
import gzip
import io
import sys
import zipfile

import polars as pl
import pytest
import xlsxwriter

import dueline

TIMES = pl.col(pl.Datetime)
pytestmark = pytest.mark.filterwarnings("ignore::dueline.DuelineWarning")


@pytest.fixture(scope="module")
def log(orders):
    return orders.gather_every(15).with_columns(pl.col("depot").replace("Central", "Zürich Süd"))


def text(log, times="%F %T", **options):
    return log.write_csv(datetime_format=times, **options)


def with_lines(log, change):
    return "\n".join(change(text(log).splitlines())) + "\n"


def zipped(log):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/orders.csv", text(log))
    return content.getvalue()


def workbook(log):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet("Cover").write(0, 0, "Orders, first quarter")
        log.write_excel(book, "Data", position="B3")
    return content.getvalue()


def parquet(log):
    content = io.BytesIO()
    log.write_parquet(content)
    return content.getvalue()


def mixed(log):
    layouts = ["%F %T", "%d/%m/%Y %r", "%d %b %Y %T", "%FT%T%.3f", "%d.%m.%y %T"]
    turn = pl.int_range(pl.len()) % len(layouts)
    return log.with_columns(
        pl.coalesce(
            pl.when(turn == n).then(pl.col(name).dt.strftime(f)) for n, f in enumerate(layouts)
        )
        for name in log.select(TIMES).columns
    )


FORMS = {
    "semicolons": lambda log: text(log, separator=";"),
    "tabs": lambda log: text(log, separator="\t"),
    "bars": lambda log: text(log, separator="|"),
    "quoted": lambda log: text(log, quote_style="always"),
    "CRLF": lambda log: text(log, line_terminator="\r\n"),
    "bare CR": lambda log: text(log, line_terminator="\r"),
    "BOM": lambda log: text(log).encode("utf-8-sig"),
    "UTF-16": lambda log: text(log, separator="\t").encode("utf-16"),
    "cp1252": lambda log: text(log).encode("cp1252"),
    "title rows": lambda log: "Orders\nExported,2025-05-01\n\n" + text(log),
    "blank rows": lambda log: with_lines(log, lambda rows: [*rows[:9], "", ",,,,,,", *rows[9:]]),
    "repeated header": lambda log: with_lines(log, lambda rows: [*rows[:9], rows[0], *rows[9:]]),
    "padded": lambda log: text(log).replace(",", " , "),
    "NA": lambda log: text(log, null_value="NA"),
    "NULL": lambda log: text(log, null_value="NULL"),
    "?": lambda log: text(log, null_value="?"),
    "gz": lambda log: gzip.compress(text(log).encode()),
    "bz2": lambda log: bz2.compress(text(log).encode()),
    "zip": zipped,
    "xlsx": workbook,
    "Parquet": parquet,
    "JSON Lines": lambda log: log.write_ndjson(),
    "JSON": lambda log: log.write_json(),
    "UTC": lambda log: text(log, "%FT%TZ"),
    "offset": lambda log: text(log, "%FT%T+05:30"),
    "12-hour": lambda log: text(log, "%-m/%-d/%Y %-I:%M:%S %p"),
    "day first": lambda log: text(log, "%d/%m/%Y %T"),
    "month names": lambda log: text(log.with_columns(TIMES.dt.strftime("%B %-d, %Y %r"))),
    "two-digit years": lambda log: text(log, "%d.%m.%y %T"),
    "Unix seconds": lambda log: text(log.with_columns(TIMES.dt.epoch("s"))),
    "Unix milliseconds": lambda log: text(log.with_columns(TIMES.dt.epoch("ms"))),
    "Unix, with thousands": lambda log: text(
        log.with_columns(TIMES.dt.epoch("s").map_elements("{:,}".format, pl.String)), separator=";"
    ).replace(",", "."),
    "serials": lambda log: text(log.with_columns(TIMES.dt.epoch("s") / 86_400 + 25_569)),
    "mixed spellings": lambda log: text(mixed(log)),
}


def essence(source):
    result = dueline.audit(source, by="depot")
    return result.skipped, result.verdict, result.counts.rows(), result.groups.rows()


@pytest.fixture(scope="module")
def expected(log):
    return essence(log)


@pytest.mark.parametrize("form", FORMS)
def test_files(tmp_path, log, expected, form):
    content = FORMS[form](log)
    (tmp_path / "log.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert essence(tmp_path / "log.dat") == expected


def test_standard_input(monkeypatch, log, expected):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["gz"](log))))
    assert essence("-") == expected


def test_frames(log, expected):
    pandas = pytest.importorskip("pandas")
    assert essence(log.lazy()) == expected
    assert essence(pandas.read_csv(io.StringIO(text(log)))) == expected
    assert essence(pandas.DataFrame(log.to_dict(as_series=False))) == expected


def test_plain_numbers(log, expected):
    seconds = log.with_columns(
        TIMES.dt.epoch("s") - log["placed_at"].dt.epoch("s").min() // 3600 * 3600
    )
    result = dueline.audit(seconds, epoch=3600)
    assert result.counts.drop("time").rows() == [(row[0], *row[2:]) for row in expected[2]]
