from functools import partial

import pytest

from tests.city.samples import SIDE, place, streets, write_table


@pytest.fixture
def table(tmp_path):
    """Write a CSV file: ``table("edges.csv", "u,v", rows)``."""
    return lambda name, header, rows: write_table(tmp_path / name, header, rows)


@pytest.fixture
def town(table):
    """The options that name the sample town."""
    nodes = [(node, *place(node)) for node in range(SIDE**2)]
    return {
        "network": table("edges.csv", "source,target", streets()),
        "nodes": table("nodes.csv", "node,lat,lon", nodes),
    }


@pytest.fixture
def node_trips(table):
    return partial(table, "trips.csv", "time,pickup,dropoff")


@pytest.fixture
def gps_trips(table):
    return partial(table, "trips.csv", "time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon")
