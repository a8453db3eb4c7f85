"""From a table's rows to tasks: one line each, with the unusable ones set aside by reason."""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from dueline._errors import InputError, warn
from dueline.logs import statuses
from dueline.logs.columns import Columns
from dueline.logs.options import AuditOptions, listed
from dueline.logs.ticks import DAY, length_ticks, moment_ticks, spell_length, to_ticks
from dueline.tables.cells import as_numbers, flags
from dueline.tables.clock import Clock
from dueline.tables.table import Rows, Table

AFTER_THE_END = "arrived after --as-of"

_TIMES = ("arrival", "done", "deadline", "cancelled")
_WORRYING_SHARE = 0.05
_HEAVIEST = 1e100


@dataclass(frozen=True)
class TaskLog:
    tasks: pl.DataFrame
    """``row``, ``arrival``, ``done``, ``deadline`` and ``cancelled`` in ticks, and ``given_up``.

    Where there are such columns, also ``id``, ``status``, ``group`` and ``weight``.
    """
    skipped: pl.DataFrame
    """``row`` and ``reason``."""
    clock: Clock
    as_of: int | None
    notes: list[str]


def read_tasks(table: Table, columns: Columns, options: AuditOptions) -> TaskLog:
    rows = _read_rows(table, columns, options)
    notes = list(rows.notes)
    as_of = None if options.as_of is None else moment_ticks(rows.clock, options.as_of, "--as-of")
    frame = _row_frame(rows, columns, options, notes)
    checks = {"no id": pl.col("id").is_null()} if "id" in frame else {}
    frame, skipped = _set_aside(frame, checks, rows.damage)
    if "id" in frame:
        before, frame = len(frame), _collapse(frame)
        notes.append(f"{before:,} rows make {len(frame):,} tasks, by {columns.one('id')}.")
    frame = _with_done(frame, rows, columns, notes)
    frame = _with_window(frame, rows, columns, options, notes)
    frame = _with_given_up(frame, columns, options)
    frame, unusable = _set_aside(frame, _task_checks(frame, as_of))
    skipped = pl.concat([skipped, unusable]).sort("row")
    _check_skipped(table.name, len(frame), skipped)
    return TaskLog(frame.select(pl.exclude("^bad_.*$")), skipped, rows.clock, as_of, notes)


def _read_rows(table: Table, columns: Columns, options: AuditOptions) -> Rows:
    if options.weights is not None and not options.weight:
        raise InputError("--weights needs --weight, the column whose values it weighs.")
    times = columns.every(*_TIMES)
    if clash := set(times) & set(columns.every("id", "status", "by", "weight")):
        raise InputError(f"{min(clash)} can't be both one of the task's times and its label.")
    labels = columns.every("status", "by")
    weight = columns.every("weight")
    as_labels = options.weights is not None or set(weight) & {*labels, *columns.every("id")}
    rows = table.read(
        times=times,
        text=[column for column in columns.every("id") if column not in labels],
        labels=labels + (weight if as_labels else []),
        numbers=[] if as_labels else weight,
        options=options.times,
    )
    if not len(rows):
        raise InputError(f"{table.name} has a header but no rows.")
    for role in (*_TIMES, "weight"):
        for column in columns.every(role):
            _require_readable(rows, role, column)
    return rows


def _require_readable(rows: Rows, role: str, column: str) -> None:
    if rows.unreadable(column).sum() > rows[column].count() and (example := rows.example(column)):
        advice = (
            "To weigh labels, add --weights high=5,low=1"
            if role == "weight"
            else f"Name another with --{role}, or write the times like 2024-03-31 14:00"
        )
        raise InputError(
            f"{rows.name}: most of {column} can't be read as a {rows.columns[column].kind}, "
            f"such as {example[1]!r} in row {example[0]}. {advice}."
        )


def _row_frame(
    rows: Rows, columns: Columns, options: AuditOptions, notes: list[str]
) -> pl.DataFrame:
    cells = {"row": rows.row}
    times = {role: columns.one(role) for role in ("arrival", "deadline", "cancelled")}
    times |= {f"done_{place}": column for place, column in enumerate(columns.every("done"))}
    for key, column in times.items():
        if column is None:
            cells[key] = pl.Series(dtype=pl.Int64).clear(len(rows))
        else:
            is_deadline = key == "deadline"
            cells[key] = to_ticks(_deadlines(rows, column, notes) if is_deadline else rows[column])
        cells[f"bad_{key}"] = rows.unreadable(column) if column else flags(len(rows))
    for key, role in (("id", "id"), ("status", "status"), ("group", "by")):
        if column := columns.one(role):
            cells[key] = rows[column]
    if column := columns.one("weight"):
        cells["weight"] = _weights(rows[column], options)
    return pl.DataFrame(cells)


def _weights(cells: pl.Series, options: AuditOptions) -> pl.Series:
    if options.weights is not None:
        return statuses.weigh(cells, options.weights)
    weights, unreadable = as_numbers(cells, cells.name, None)
    if unreadable.sum() > weights.count():
        raise InputError(
            f"--weight: {cells.name} holds {statuses.commonest(cells)}. "
            "To weigh labels, add --weights high=5,low=1."
        )
    return weights


def _deadlines(rows: Rows, column: str, notes: list[str]) -> pl.Series:
    """A deadline that is only a date lasts to the end of that day."""
    values, clock = rows[column], rows.clock
    if not clock.dated or not values.count():
        return values
    whole_days = rows.date_only(column)
    if _at_midnight(rows, column):
        others = [name for name, other in rows.columns.items() if other.kind == "time"]
        if not all(_at_midnight(rows, name) for name in others if rows[name].count()):
            whole_days = values.is_not_null()
    if not (days := (whole_days & values.is_not_null()).sum()):
        return values
    which = "Deadlines" if days == values.count() else f"{days:,} deadlines"
    notes.append(f"{which} in {column} have no time of day, and so mean the end of that day.")
    next_day = clock.from_wall(clock.wall(values) + timedelta(days=1))
    return (next_day - timedelta(microseconds=1)).zip_with(whole_days, values)


def _at_midnight(rows: Rows, column: str) -> bool:
    if rows.columns[column].at_midnight or rows.clock.zone is None:
        return rows.columns[column].at_midnight
    parts = (rows[column].drop_nulls().head(99), rows[column])
    return all((to_ticks(rows.clock.wall(part)) % DAY == 0).all() for part in parts)


def _collapse(frame: pl.DataFrame) -> pl.DataFrame:
    """The earliest of each time, and the last status, group and weight that is given."""
    if frame["id"].hash().n_unique() == len(frame):
        return frame
    labels = [name for name in ("status", "group", "weight") if name in frame]
    faults = [name for name in frame.columns if name.startswith("bad_")]
    return (
        frame.group_by("id")
        .agg(
            pl.exclude(*labels, *faults).min(),
            pl.col(faults).any(),
            *(pl.col(name).last(ignore_nulls=True) for name in labels),
        )
        .sort("row")
    )


def _with_done(frame: pl.DataFrame, rows: Rows, columns: Columns, notes: list[str]) -> pl.DataFrame:
    """The first of the completion columns that holds anything."""
    names = columns.every("done")
    keys = [f"done_{place}" for place in range(len(names))]
    done, bad = pl.lit(None, pl.Int64), pl.lit(False)
    for key, name in reversed(list(zip(keys, names, strict=True))):
        value, empty = _not_before_arrival(rows, name, key), pl.col(key).is_null()
        done = pl.when(empty & ~pl.col(f"bad_{key}")).then(done).otherwise(value)
        bad = empty & (pl.col(f"bad_{key}") | bad)
    frame = frame.with_columns(done=done, bad_done=bad)
    if len(keys) > 1 and (fell_back := frame["done"].count() - frame[keys[0]].count()):
        notes.append(f"{fell_back:,} tasks have no {names[0]}, and use {' or '.join(names[1:])}.")
    return frame.drop(keys)


def _not_before_arrival(rows: Rows, column: str, key: str) -> pl.Expr:
    """Where completions are bare dates, one on the day of arrival must not precede the arrival."""
    done, arrival = pl.col(key), pl.col("arrival")
    timed = any(
        c.kind == "time" and c.values.count() and not c.at_midnight for c in rows.columns.values()
    )
    dates = rows.date_only(column).any() or rows.columns[column].at_midnight
    if not (dates and timed):
        return done
    warn(
        f"{column} has dates with no time of day. They count as the start of that day, so a task "
        "that was done later on the day of its deadline may pass as served."
    )
    same_day = (arrival - done).is_between(0, DAY - 1)
    if rows.clock.zone is None:
        same_day &= done % DAY == 0
    return pl.when(same_day).then(arrival).otherwise(done)


def _with_window(
    frame: pl.DataFrame, rows: Rows, columns: Columns, options: AuditOptions, notes: list[str]
) -> pl.DataFrame:
    window = length_ticks(rows.clock, options.window, "--window")
    if window is None:
        return frame
    length, column = spell_length(rows.clock, window), columns.one("deadline")
    lacking = frame["deadline"].is_null() & ~frame["bad_deadline"]
    if column is None:
        notes.append(f"Each task is due {length} after it arrives.")
    elif "deadline" in columns.guessed or not lacking.any():
        warn(
            f"--window applies only to the {lacking.sum():,} tasks that have no {column}. "
            "To apply it to all, add --deadline none."
        )
    else:
        notes.append(f"{lacking.sum():,} tasks have no {column}, and are due after {length}.")
    arrival = columns.every("arrival")[0]
    if rows.columns[arrival].at_midnight and window % DAY:
        warn(f"{arrival} has no time of day, so a window of {length} runs from midnight.")
    due = pl.when(lacking).then(pl.col("arrival") + window).otherwise("deadline")
    return frame.with_columns(deadline=due)


def _with_given_up(frame: pl.DataFrame, columns: Columns, options: AuditOptions) -> pl.DataFrame:
    given_up = flags(len(frame))
    if failed_when := listed(options.failed_when):
        status = frame["status"].alias(columns.every("status")[0])
        given_up = statuses.failing(status, failed_when)
    if columns.one("cancelled") and "cancelled" not in columns.guessed:
        given_up |= frame["cancelled"].is_not_null() | frame["bad_cancelled"]
    return frame.with_columns(given_up=given_up)


def _task_checks(frame: pl.DataFrame, as_of: int | None) -> dict[str, pl.Expr]:
    arrival, done, deadline = pl.col("arrival"), pl.col("done"), pl.col("deadline")
    by_times = ~pl.col("given_up")  # the status wins over the times, even over faulty ones
    checks = {
        "arrival is unreadable": arrival.is_null() & pl.col("bad_arrival"),
        "no arrival": arrival.is_null(),
        AFTER_THE_END: pl.lit(False) if as_of is None else arrival > as_of,
        "completion is unreadable": by_times & pl.col("bad_done"),
        "deadline is unreadable": by_times & deadline.is_null() & pl.col("bad_deadline"),
        "done before it arrived": by_times & (done < arrival),
        "due before it arrived": by_times & (deadline < arrival),
    }
    if "weight" in frame:
        usable = pl.col("weight").is_between(0, _HEAVIEST).fill_null(False)
        checks["weight is missing, unreadable or negative"] = ~usable
    return checks


def _set_aside(
    frame: pl.DataFrame, checks: dict[str, pl.Expr], damage: pl.Series | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The lines that pass every check, and the first reason for each of the others."""
    if damage is not None and damage.count():
        checks = {why: pl.lit(damage == why) for why in damage.drop_nulls().unique()} | checks
    faulty = pl.any_horizontal(pl.lit(False), *checks.values()).fill_null(False)
    reason = pl.coalesce(
        pl.lit(None, pl.String), *(pl.when(test).then(pl.lit(why)) for why, test in checks.items())
    )
    mask = frame.select("row", faulty=faulty)["faulty"]
    if not mask.any():
        return frame, pl.DataFrame(schema={"row": pl.UInt32, "reason": pl.String})
    return frame.filter(~mask), frame.select("row", reason=reason).filter(mask)


def _check_skipped(name: str, usable: int, skipped: pl.DataFrame) -> None:
    faulty = skipped.filter(pl.col("reason") != AFTER_THE_END)
    if not usable and len(faulty) < len(skipped):
        raise InputError(f"--as-of is before the first arrival in {name}.")
    if len(faulty) <= _WORRYING_SHARE * (usable + len(faulty)):
        return
    reason = faulty["reason"].mode().min()
    row = faulty.filter(pl.col("reason") == reason)["row"][0]
    problem = f"{len(faulty):,} of {usable + len(faulty):,} rows can't be used"
    cause = f'The commonest reason is "{reason!s}", as in row {row}.'
    if len(faulty) > usable and (not usable or "before it" in str(reason)):
        raise InputError(f"{name}: {problem}. {cause} Check --arrival, --done and --deadline.")
    warn(f"{name}: {problem}, which may bias the result. {cause}")
