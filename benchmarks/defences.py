"""What the defences and the anticipating dispatcher achieve, by examples/defences.toml.

python -m benchmarks.defences --network EDGES --trips TRIPS --out DIR
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import dueline
from benchmarks._figures import finish, table
from dueline.stability.estimates import paired_difference

STUDY = Path(__file__).parents[1] / "examples" / "defences.toml"
KNOWLEDGE = ("full", "team", "request")


class Results:
    def __init__(self, runs):
        self.runs = runs.sort("run").partition_by("case", "knowledge", "defence", as_dict=True)
        self.cases = runs.sort("configuration")["case"].unique(maintain_order=True).to_list()

    def values(self, case, defence, measure="failed", knowledge="full"):
        return self.runs[case, knowledge, defence][measure].to_numpy().astype(float)

    def means(self, case, defence, measure="failed"):
        """One for each level of knowledge."""
        return np.array([np.nanmean(self.values(case, defence, measure, k)) for k in KNOWLEDGE])


def spell(values, form=",.0f"):
    return " / ".join(format(value, form) for value in values)


def paper_attacks(results, targets):
    least_removed, worse = 1.0, 0
    for case in (case for case in results.cases if "+" in case and not case.endswith("+0")):
        none, release, trust = (results.means(case, d) for d in ("none", "release", "trust"))
        alone = results.values(case.split("+")[0] + "+0", "none", "failed_second_half")
        late = [results.values(case, "trust", "failed_second_half", k) for k in KNOWLEDGE]
        worse += sum(paired_difference(each, alone).low > 0 for each in late)
        least_removed = min(least_removed, *(1 - trust / none))
        second_half = f"{spell(np.mean(late, axis=1), '.2f')} ({alone.mean():.2f})"
        yield case, spell(none), spell(release), spell(trust, ".1f"), second_half
    targets[f"trust removes 99% in every attack (least: {least_removed:.2%})"] = (
        least_removed >= 0.99
    )
    targets[f"its second half is never worse than unattacked (worse in {worse})"] = not worse


def stronger_attacks(results, targets):
    least_removed = 1.0
    for case in (case for case in results.cases if "+" not in case and "faults" not in case):
        none, release, trust = (results.means(case, d) for d in ("none", "release", "trust"))
        removed = (none - trust) / (none - results.means(f"{case.split()[0]} faults only", "none"))
        if not case.endswith("stealthy 75%"):
            least_removed = min(least_removed, removed.min())
        delay = results.means(case, "trust", "detection_delay")
        yield case, spell(none), spell(release), spell(trust), f"{removed.min():.1%}", spell(delay)
    met = least_removed >= 0.9
    targets[f"trust removes 90% of what stronger adversaries add (least: {least_removed:.1%})"] = (
        met
    )


def faults_alone(results, targets):
    for case in (case for case in results.cases if "faults" in case):
        failed = [f"{results.values(case, d).mean():.1f}" for d in ("none", "release", "trust")]
        excluded = results.values(case, "trust", "honest_excluded").mean()
        lost = results.values(case, "trust", "honest_quarantine").mean()
        targets[f"{case}: under 1% of honest time in quarantine"] = lost < 0.01
        yield case.split()[0], *failed, f"{excluded:.2f}", f"{lost:.3%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--network", "--trips", "--out", "--runs"):
        parser.add_argument(flag)
    given = {name: value for name, value in vars(parser.parse_args()).items() if value}
    warnings.simplefilter("ignore", dueline.DuelineWarning)
    results, targets = Results(dueline.sweep(STUDY, progress=True, **given).runs), {}
    defences = "No defence", "`release`", "`trust`"
    header = "Fleet", *defences, "`trust`, second half (no attack)"
    table("Failures by knowledge: " + spell(KNOWLEDGE, ""), header, paper_attacks(results, targets))
    header = "Attack", *defences, "Least removed", "Detection delay"
    table("With honest faults", header, stronger_attacks(results, targets))
    header = "Policy", *defences, "Agents ever excluded", "Time lost"
    table("Honest faults and no adversary", header, faults_alone(results, targets))

    sizing = given | {"out": None, "rate": 1.02, "window": "0.5D", "budget": "0.1%"}
    usual, better = (dueline.size(policy=p, **sizing).cooperative for p in ("ia-ra", "anticipate"))
    targets[f"anticipate needs 10% fewer agents ({better} against {usual})"] = better <= 0.9 * usual
    finish(targets)


if __name__ == "__main__":
    main()
