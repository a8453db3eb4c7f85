"""A study as a file would hold it, with every default and path spelled out."""

from collections.abc import Collection, Sequence
from typing import Any

from dueline.study.design import CASE, Configuration, Study

Options = dict[str, Any]


def resolve(study: Study, configurations: Sequence[Configuration]) -> dict[str, Any]:
    spelled = _spell_out(configurations)

    def along(axis: str, step: int) -> Options:
        return spelled[tuple(step if other == axis else 0 for other in study.axes)]

    base = _without(along(CASE, 0), study.varied)
    grid = {
        option: [along(option, step).get(option) for step in range(len(values))]
        for option, values in study.grid.items()
    }
    cases = {name: _without(along(CASE, step), grid) for step, name in enumerate(study.cases)}
    if any(None in values for values in grid.values()):
        # TOML has no null, but a case can leave an option out.
        grid, cases = {}, {each.name: spelled[each.position] for each in configurations}
    listed = [
        {"name": name} | {key: value for key, value in options.items() if base.get(key) != value}
        for name, options in cases.items()
    ]
    tables = {"title": study.title, "base": base, "grid": grid, "cases": listed}
    return {key: value for key, value in tables.items() if value}


def _spell_out(configurations: Sequence[Configuration]) -> dict[tuple[int, ...], Options]:
    """Where there is a replay, a horizon that was left out stays out: the trips decide it."""
    replays = any(each.scenario.replay for each in configurations)
    return {
        each.position: _without(
            each.scenario.to_dict(),
            ["horizon"] if replays and "horizon" not in each.scenario.model_fields_set else [],
        )
        for each in configurations
    }


def _without(options: Options, names: Collection[str]) -> Options:
    return {key: value for key, value in options.items() if key not in names}
