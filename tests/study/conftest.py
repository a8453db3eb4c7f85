import time

import pytest

SIDE = 4


@pytest.fixture
def town(tmp_path):
    """A 4 × 4 grid of two-way streets, with a trip a minute for two hours."""
    folder = tmp_path / "town"
    folder.mkdir()
    streets = [(n, n + 1) for n in range(SIDE**2) if n % SIDE < SIDE - 1]
    streets += [(n, n + SIDE) for n in range(SIDE**2 - SIDE)]
    edges = "".join(f"n{a},n{b}\nn{b},n{a}\n" for a, b in streets)
    trips = "".join(f"{1_700_000_040 + 60 * m},n{m % 16},n{(5 * m + 3) % 16}\n" for m in range(120))
    (folder / "edges.csv").write_text("source,target\n" + edges)
    (folder / "trips.csv").write_text("time,pickup,dropoff\n" + trips)
    return {"network": folder / "edges.csv", "trips": folder / "trips.csv", "cooperative": 6}


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def wait_for():
    def wait(condition, seconds=240):
        end = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < end, "waited in vain"
            time.sleep(0.005)
        return found

    return wait
