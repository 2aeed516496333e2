"""Shows where `learned-v1` departs from its advisor, and what each kind of departure is worth.

python benchmarks/departures.py battery/scarce --episodes 48

A kind is a pair: the sort of candidate that the advisor would take, and the sort that is taken. Its
worth is the loss when the advisor has its way in those decisions alone, on validation seeds.
"""

import argparse
from collections import Counter

import numpy as np

import mapd_env
from mapd_agents.playoff import BestBy, play_out
from mapd_agents.policy import LearnedV1
from mapd_env.arrays import NONE, Array, Bytes
from mapd_env.envs.batch import FIRST_VALIDATION_SEED, Batch
from mapd_env.evaluation.statistics import percent_gain

FIRST_SEED = FIRST_VALIDATION_SEED + 5000  # which choosing the weights did not use
TELLING = 5  # features that are shown


class Umpire:
    """Plays the weights, overrules one kind of departure, and notes every decision."""

    def __init__(self, scenario: str, folder: str | None, episodes: int) -> None:
        setup = mapd_env.make(scenario).setup
        self.batch = Batch(setup, episodes, "assign", version=1)
        self.columns = self.batch.control.columns
        weights = LearnedV1(folder).bind(setup.problem.name)
        advisor = weights.advisor_for(setup, f"{setup.problem.name}_v1", self.columns)
        assert advisor is not None
        self.advisor, self.best = advisor, BestBy(weights.tensors, advisor)
        self.sorts = [at for at, name in enumerate(self.columns) if name.startswith("is_")]

    def play(self, overruled: tuple[int, int] | None) -> tuple[Array, Array, Array]:
        """Return the headlines; each kind, and whether it departed; and both its rows."""
        kinds, seen, copies = [], [], np.arange(self.batch.copies)

        def choose(features: Array, masks: Bytes) -> Array:
            rows = np.stack([self.advisor.rule.choose(features, masks), self.best(features, masks)])
            kind = features[copies, rows][..., self.sorts].argmax(axis=2).T
            asked = self.batch.control.question.robot != NONE
            kinds.append(np.column_stack([kind, rows[0] != rows[1]])[asked])
            seen.append(features[copies, rows].transpose(1, 0, 2)[asked])
            return np.where((kind == (overruled or NONE)).all(axis=1), rows[0], rows[1])

        play_out(self.batch, range(FIRST_SEED, FIRST_SEED + len(copies)), choose)
        headlines = [self.batch.metrics(copy)[self.batch.setup.headline] for copy in copies]
        return np.array(headlines), np.concatenate(kinds), np.concatenate(seen)

    def telling(self, these: Array, usual: Array) -> str:
        """Name the features in which some candidates differ most from others."""
        apart = abs(these.mean(axis=0) - usual.mean(axis=0)) / (usual.std(axis=0) + 0.05)
        apart[self.sorts] = 0
        return ", ".join(
            f"{self.columns[at]} {these[:, at].mean():.2f} ({usual[:, at].mean():.2f})"
            for at in apart.argsort()[::-1][:TELLING]
        )


def main() -> None:
    """Print the commonest kinds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--weights", help="a training folder; default: the shipped ones")
    parser.add_argument("--episodes", type=int, default=48)
    parser.add_argument("--kinds", type=int, default=3)
    options = parser.parse_args()
    umpire = Umpire(options.scenario, options.weights, options.episodes)
    setup, (headlines, kinds, seen) = umpire.batch.setup, umpire.play(None)
    departed = kinds[:, 2] > 0
    print(f"{setup.headline} {headlines.mean():.2f}; it departs in {departed.mean():.1%}")
    for kind, count in Counter(map(tuple, kinds[departed, :2].tolist())).most_common(options.kinds):
        worth = percent_gain(
            headlines, umpire.play(kind)[0], setup.headline, setup.higher_is_better
        )
        advised, taken = (umpire.columns[umpire.sorts[sort]].removeprefix("is_") for sort in kind)
        usual = kinds[:, 0] == kind[0]
        these = departed & usual & (kinds[:, 1] == kind[1])
        print(f"{taken} for {advised}: {count / usual.sum():.1%} of those, worth {worth:.1f}%")
        print("  refused (all that are advised):", umpire.telling(seen[these, 0], seen[usual, 0]))
        print("  taken (refused):", umpire.telling(seen[these, 1], seen[these, 0]))


if __name__ == "__main__":
    main()
