"""How often a study's 90 % bounds hold the truth, on simulated tests of three makers"""

import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from bench.studies import ranking
from bench.studies.answering import answer
from bench.studies.result import Group
from bench.studies.settings import settings_from
from bench.studies.wording import study_findings
from tests.bench.studies.makers import MAKERS, STEPPED, THREE_OVENS, table

DESIGNS = {
    "8 units at each of 85, 105 and 125 °C": (THREE_OVENS, 8),
    "12 units stepped from 85 to 105 to 125 °C": (STEPPED, 12),
}
QUESTION = {"name": "q", "tables": ["lots.csv"], "compare": "maker", "use": {"temperature_c": 55}}


def study_of(text, folder):
    path = Path(folder, "lots.csv")
    path.write_text(text, encoding="utf-8")
    return answer(settings_from(QUESTION, Path("q")), None, {"lots.csv": path})


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def outcomes(ovens, units, runs, folder):
    """By what is counted, whether it was so in each study.

    Every three studies also give three trials of equal makers: each maker's three lots.
    """
    rng = np.random.default_rng(26)
    lots = defaultdict(list)
    b10 = {name: maker.b_life(10) for name, maker in MAKERS.items()}
    b50 = {name: maker.b_life(50) for name, maker in MAKERS.items()}
    held = defaultdict(list)
    for _ in range(runs):
        result = study_of(table(MAKERS, rng, ovens, units), folder)
        for group in result.groups:
            name = group.name
            lifetime = group.lifetime
            energy = lifetime.leading.fit.constants["temperature_c"]
            is_by_esr = lifetime.limited_by == "esr"
            true_ev = MAKERS[name].esr_energy_ev if is_by_esr else MAKERS[name].energy_ev
            held[f"B10 of {name}"].append(holds(lifetime.b_life(10), b10[name]))
            held[f"B50 of {name}"].append(holds(lifetime.b_life(50), b50[name]))
            held[f"Ea of {name}"].append(holds(energy, true_ev))
            held["The right limit is named"].append(is_by_esr == (name == "Gamma"))
        for each in result.ratios:
            pair = " and ".join(sorted((each.longer, each.shorter)))
            held[f"Ratio of {pair}"].append(holds(each.ratio, b10[each.longer] / b10[each.shorter]))
        held["The best maker comes first"].append(result.groups[0].name == "Alpha")
        for group in result.groups:
            own = lots[group.name]
            own.append(Group(f"lot {len(own)}", group.lifetime))
            if len(own) == len(MAKERS):
                for alarm, is_raised in false_alarms(lots.pop(group.name), result).items():
                    held[f"Three equal makers: {alarm}"].append(is_raised)
    return dict(sorted(held.items()))


def false_alarms(equal, result):
    in_service = ranking.ranking_at(equal, result.use)
    [energies] = ranking.shared_constants(equal, result.question.laws, result.confidence)
    reversals = ranking.reversals(in_service, ranking.rankings_in_test(equal))
    return {
        "any two called different": any(each.differs for each in in_service.ratios),
        "Ea called different": energies.differs,
        "a change of ranking suspected": any(reversals),
    }


def speed(folder):
    text = table(MAKERS, np.random.default_rng(0), units=26)
    start = time.process_time()
    study_findings(study_of(text, folder))
    print(f"A study of 234 units, with its sentences: {time.process_time() - start:.1f} s of CPU")


def main(runs=200):
    with tempfile.TemporaryDirectory() as folder:
        speed(folder)
        for design, (ovens, units) in DESIGNS.items():
            print(f"{design}, of each maker; % of {runs} studies", flush=True)
            for name, each in outcomes(ovens, units, runs, folder).items():
                print(f"  {name:52}{100 * np.mean(each):6.1f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
