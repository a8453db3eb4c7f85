import sys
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


@pytest.fixture
def own_policy(tmp_path):
    """A policy that takes a limit from a module beside it. Returns its name, and that module."""
    (folder := tmp_path / "code").mkdir()
    (folder / "own_limits.py").write_text("def farthest():\n    return 2\n")
    (folder / "nearby.py").write_text(
        "import own_limits\n"
        "def match(seen):\n"
        "    near = (seen.feasible & (seen.distance <= own_limits.farthest())).nonzero()\n"
        "    return [(seen.agents[a], seen.requests[r]) for a, r in zip(*near)][:1]\n"
    )
    yield f"{folder / 'nearby.py'}:match", folder / "own_limits.py"
    sys.modules.pop("own_limits", None)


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
