"""Real logs, as their publishers exported them."""

import polars as pl
import pytest

import dueline


def totals(result):
    return result.tasks, result.served, result.failed, result.open, result.no_deadline


def test_boston_street_lights_agree_with_the_citys_own_flag(data):
    path = data / "logs" / "boston311_streetlights_2015.csv"
    result = dueline.audit(path)
    assert totals(result) == (7956, 5158, 2744, 52, 2)
    assert result.verdict.regime == "degenerate"
    flag = pl.read_csv(path, infer_schema=False)["OnTime_Status"]
    agrees = (flag == "OVERDUE") == (result.outcomes["outcome"] == "failed")
    assert agrees.count() == agrees.sum() == 7871
    assert (result.unfinished.now, result.unfinished.piling_up) == (1188, True)
    assert (round(result.time_to_done.median / 86_400, 2), result.time_to_done.p99) == (5.94, None)
    assert [(spot.column, round(spot.rate, 2)) for spot in result.hotspots[:2]] == [
        ("QUEUE", 0.97)
    ] * 2
    [change] = result.changes
    assert (change.time.month, round(change.after.rate, 1)) == (11, 0.5)
    assert not {"OnTime_Status", "CASE_STATUS"} & {spot.column for spot in result.hotspots}


def test_bostons_closed_requests_alone_are_not_believed_to_improve(data):
    log = pl.read_csv(data / "logs" / "boston311_streetlights_2015.csv", infer_schema=False)
    with pytest.warns(dueline.DuelineWarning, match="only finished tasks"):
        result = dueline.audit(log.drop_nulls("CLOSED_DT"))
    assert "seems to lack its unfinished tasks" in result.to_dict()["headline"]


def test_san_francisco_fire_calls(data):
    columns = {"id": "Call Number", "arrival": "Received DtTm", "done": "On Scene DtTm"}
    result = dueline.audit(data / "logs" / "sf_fire_calls_2020.csv", **columns, window="10m")
    assert totals(result) == (5292, 3536, 1756, 0, 0)
    assert result.verdict.regime == "degenerate"


def test_incidents_that_trail_off_have_not_ceased(data):
    columns = {"id": "number", "arrival": "opened_at", "done": "resolved_at,closed_at"}
    result = dueline.audit(data / "logs" / "itsm_incident_event_log.zip", **columns, window="72h")
    assert totals(result) == (24_918, 15_108, 9810, 0, 0)
    assert result.verdict.regime == "degenerate"
