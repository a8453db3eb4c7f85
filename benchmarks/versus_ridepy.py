"""One cooperative fleet on a grid, in dueline and in RidePy's C++ back end.

    apt-get install libboost-dev
    python -m venv ridepy-venv && ridepy-venv/bin/pip install ridepy
    python -m benchmarks.versus_ridepy ridepy-venv/bin/python

The work differs: RidePy inserts each request into a vehicle's route on arrival, in continuous
time, while ia matches the free agents with the open requests once an epoch.
"""

import argparse
import subprocess
import time
from pathlib import Path

import polars as pl

import dueline
from benchmarks._figures import finish

SIDE, VEHICLES, REQUESTS, WINDOW, HORIZON = 32, 35, 5900, 62, 5760
RUNS = 200


def ridepy_run(python):
    script = Path(__file__).with_name("_ridepy_side.py")
    sizes = map(str, (SIDE, VEHICLES, REQUESTS, WINDOW, HORIZON))
    seconds, accepted = subprocess.check_output([python, "-P", script, *sizes], text=True).split()
    return float(seconds), int(accepted)


def dueline_run():
    """Drawing the demand and judging the runs are included."""
    streets = [(node, node + 1) for node in range(SIDE**2) if node % SIDE < SIDE - 1]
    streets += [(node, node + SIDE) for node in range(SIDE**2 - SIDE)]
    edges = pl.DataFrame(streets, schema=["source", "target"], orient="row")
    options = {"policy": "ia", "cooperative": VEHICLES, "window": WINDOW, "horizon": HORIZON}
    options |= {"network": edges, "two_way": True, "rate": REQUESTS / HORIZON, "workers": 1}
    dueline.simulate(runs=1, **options)
    start = time.process_time()
    result = dueline.simulate(runs=RUNS, **options)
    return (time.process_time() - start) / RUNS, result.served.mean


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has RidePy")
    python = parser.parse_args().python
    theirs, accepted = min(ridepy_run(python) for _ in range(3))
    ours, served = min(dueline_run() for _ in range(3))
    print(f"RidePy: {theirs:.2f} CPU seconds a run, {accepted:,} requests accepted")
    print(f"dueline: {ours * 1000:.1f} ms a run, {served:,.0f} served; ratio {theirs / ours:.0f}")
    print("RidePy inserts requests on arrival, so the work differs.")
    finish({"at least 200 times as fast": theirs >= 200 * ours})


if __name__ == "__main__":
    main()
