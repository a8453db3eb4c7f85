"""The reference pages list what the code has, no more and no less."""

import json
import re
from pathlib import Path

import dueline
from dueline.fleet.outcome import METRICS
from dueline.study.scenario import Scenario

REFERENCE = Path(__file__).parents[2] / "docs" / "reference"


def test_every_option_is_listed_with_its_default():
    page = (REFERENCE / "scenarios.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \| (\S+) \|", page, re.MULTILINE))
    assert listed == {
        name: "unset" if field.default is None else f"`{json.dumps(field.default)}`"
        for name, field in Scenario.model_fields.items()
    }


def test_every_key_and_column_is_explained(town):
    page = (REFERENCE / "results.md").read_text(encoding="utf-8")
    small = town | {"runs": 2, "horizon": 60}
    simulation, sizing = dueline.simulate(small), dueline.size(small)
    sweep = dueline.sweep({"base": small}, grid={"adversaries": [0, 1]})
    objects = [METRICS, *(result.to_dict() for result in (simulation, sizing, sweep))]
    frames = [simulation.runs, simulation.counts, simulation.tasks, sizing.trials]
    frames += [sweep.runs, sweep.configurations, sweep.comparisons]
    names = set().union(*objects, *(frame.columns for frame in frames))
    assert names - set(re.findall(r"`(\w+)`", page)) == set()
