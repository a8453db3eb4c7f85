"""A trip file → trips between the nodes of a city."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from dueline._errors import InputError
from dueline.city import schedule
from dueline.city.network import Indices
from dueline.city.options import CityOptions
from dueline.city.readers.traces import is_traces, read_traces
from dueline.city.readers.trip_tables import RawTrips, read_trip_table
from dueline.city.readers.zones import zone_points
from dueline.city.site import Site
from dueline.city.snapping import default_reach, snap
from dueline.city.spellings import parse_metres
from dueline.city.tally import DAMAGED, NO_TIME, Tally
from dueline.city.trips import Record, Trips, whole_week


def load_trips(
    site: Site, options: CityOptions, epoch_seconds: float
) -> tuple[Trips, Tally, list[str]]:
    if isinstance(options.trips, Path) and is_traces(options.trips):
        raw = read_traces(options.trips, options.timezone)
    else:
        raw = read_trip_table(options, site.whole, epoch_seconds)
    tally = Tally(raw.name, len(raw.time), raw.rows)
    tally.drop(DAMAGED, raw.damaged, "Export the file again.")
    tally.drop(NO_TIME, np.isnan(raw.time), "Check --time-column.")
    pickup, dropoff = _nodes(raw, site, options, tally)
    time = schedule.spread(raw.time, options, epoch_seconds, raw.name)
    trips = Trips(time, pickup, dropoff, raw.window, Record(0, 0, raw.clock, whole_week()))
    trips = _spanning(site.admit(trips, tally), tally)
    # Dates come first, so that --since and --until can choose between periods years apart.
    trips = schedule.select_dates(trips, options, tally)
    schedule.drop_misdated(time, raw.clock, tally)
    trips = schedule.select_hours(_spanning(trips, tally), options, tally)
    kept = np.flatnonzero(tally.survivors())
    trips = trips[kept[np.argsort(time[kept], kind="stable")]]
    schedule.warn_of_silence(trips, raw.name)
    return trips, tally, raw.notes


def _spanning(trips: Trips, tally: Tally) -> Trips:
    """With a record that runs from the first trip still kept to the last."""
    time = trips.time[tally.survivors()]
    record = replace(trips.record, first=float(time.min()), last=float(time.max()))
    return replace(trips, record=record)


def _nodes(
    raw: RawTrips, site: Site, options: CityOptions, tally: Tally
) -> tuple[Indices, Indices]:
    if isinstance(raw.ends, np.ndarray):
        return raw.ends[: tally.size], raw.ends[tally.size :]
    if site.whole.coordinates is None:
        raise InputError(
            f"{raw.name} gives places, but {site.whole.name} has no coordinates to snap them to. "
            "Give --nodes."
        )
    site = replace(site, whole=site.whole.in_degrees_if_known())
    reach = parse_metres(options.max_snap) if options.max_snap else default_reach(site.whole)
    if isinstance(raw.ends, pl.Series):
        return snap(site, zone_points(raw.ends, site.whole, options, reach, tally), reach, tally)
    return snap(site, raw.ends, reach, tally)
