import random
from dataclasses import replace

import numpy as np
import pytest

from tests.planted import accuracy, decoder_of, planted
from zoo.errors import ZooError
from zoo.models.core.pipeline import PipelineDecoder
from zoo.models.gacl_lr import gacl_lr
from zoo.models.parts.genetic import Genetic, evolve


def test_evolution_finds_a_planted_subset_that_the_first_population_lacks():
    asked = []

    def score(subset):
        asked.append(subset)
        return -len({1, 4, 6} ^ set(subset))

    state = random.getstate()
    assert evolve(score, 8, generations=30, population=12, seed=0) == (1, 4, 6)
    assert len(set(asked)) == len(asked)
    assert () not in asked
    assert evolve(score, 8, generations=0, population=12, seed=0) != (1, 4, 6)
    assert random.getstate() == state


@pytest.mark.parametrize("fitness", ["logistic", "model"])
def test_a_feature_that_fits_the_training_trials_alone_is_dropped(fitness):
    def examples(seed, memorable=False):
        trials = planted(40, seed)
        features = np.random.default_rng(seed).normal(size=(40, 2, 1, 4))
        features[..., 2] += 3 * trials.y[:, None, None]
        features[..., 0] += 20 * (trials.y if memorable else 1 - trials.y)[:, None, None]
        return replace(trials, inputs=features)

    part = Genetic(
        build=lambda seed: PipelineDecoder(gacl_lr(), seed),
        seed=0,
        features=("false", "noise", "true"),
        fitness=fitness,
    )
    report = part.fit(examples(0, memorable=True), examples(1))
    assert report.details["features"] in (["true"], ["noise", "true"])
    assert part.kept[-2:] == (2, 3)
    assert accuracy(part, examples(2)) >= 0.9


def test_it_works_behind_augmentation_and_with_a_graph_from_coherence():
    decoder = decoder_of(
        "model=gacl_net",
        "part=[augment,genetic]",
        "model.args.graph=coherence",
        "model.training.max_epochs=1",
    )
    chosen = decoder.fit(planted(20, 0), planted(10, 1)).details["features"]
    assert 0 < len(chosen) < 8
    assert decoder.predict(planted(3, 2).blind()).shape == (3, 2)


def test_a_model_without_named_features_is_refused():
    with pytest.raises(ZooError, match="model=gacl_net"):
        decoder_of("model=ts_lr", "part=genetic").fit(planted(8, 0), planted(8, 1))
