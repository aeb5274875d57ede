"""Small seeded versions of the studies in `benchmarks/`."""

import numpy as np
import pytest

from benchmarks.accuracy.paper import refined_search, simulation
from benchmarks.accuracy.paper.cases import PLANTED


def means(case, runs):
    scores = [refined_search.score(7, case, run) for run in range(runs)]
    return {
        method: {key: np.mean([run[method][key] for run in scores]) for key in scores[0][method]}
        for method in refined_search.METHODS
    }


@pytest.mark.parametrize("process", ["Easy", "Complicated"])
def test_detection_rates_are_the_papers(process):
    cell, runs = simulation.Cell(process, 250), 40
    replications = [simulation.replicate((7, cell, run)) for run in range(runs)]
    for method in ("pes", "pes-es", "pes-2es"):
        ours = simulation.summarize(replications, method).detection.value
        paper = float(simulation.published_figures()[cell, method]["detection"])
        assert abs(simulation.detection_z(ours, runs, paper)) < 3


def test_refined_finds_the_hard_case_and_little_else():
    figures = means("Complicated, n = 250", 50)
    assert figures["refined"]["all dates found, %"] >= 98
    assert figures["refined"]["false dates a fit"] <= 0.1
    assert figures["refined"]["integrated squared error of β"] <= 0.05
    assert figures["pes-es"]["false dates a fit"] > 2


def test_refined_finds_no_date_where_there_is_none():
    assert means("NoPoI", 50)["refined"]["any date, %"] <= 3


@pytest.mark.usefixtures("real")
def test_refined_finds_dates_planted_in_real_curves():
    assert means(PLANTED, 30)["refined"]["all dates found, %"] >= 80


@pytest.mark.usefixtures("real")
def test_refined_predicts_the_real_campaign_no_worse():
    pes_es, refined = np.mean(
        [refined_search.cross_validate(7, repeat) for repeat in range(2)], axis=0
    )
    assert refined <= pes_es


@pytest.mark.usefixtures("real")
def test_resampled_limits_cover():
    # Of these 72 months, the paper's standard errors would hold about 70%.
    errors = np.array(
        [refined_search.monthly_errors(7, "pes-es", 0.22, 25, run) for run in range(6)]
    )
    assert (errors <= 1).mean() >= 0.85
