"""The backtests as answers to plain questions."""

from typing import NamedTuple

from quantail.export.report.reading import Row

SIZE = 0.05
QUESTIONS = {
    "Is the number of breaches right?": ("kupiec", "binomial", "gmm_coverage"),
    "Are breaches spread out in time?": ("independence", "weibull_duration", "gmm_independence", "first_failure"),
    "Are number and timing right together?": ("conditional_coverage", "weibull_joint", "gmm_joint"),
    "Do breaches come without warning?": ("dynamic_quantile", "dynamic_quantile_gas"),
    "Does ES match the losses beyond VaR?": ("acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey", "nolde_ziegel"),
}


class Answer(NamedTuple):
    question: str
    answer: str
    tone: str
    # The test with the lowest p-value.
    test: Row | None


def answers(tests: list[Row]) -> list[Answer]:
    """`tests` are those that could be run. A "no" allows for their number, as the overall verdict does."""
    found = []
    for question, names in QUESTIONS.items():
        worst = min((row for row in tests if row["test"] in names), key=lambda row: row["p_exact"], default=None)
        if worst is None:
            answer, tone = "Too early to say", "grey"
        elif worst["p_exact"] * len(tests) < SIZE:
            answer, tone = "No", "red"
        elif worst["verdict"] == "reject":
            answer, tone = "In doubt", "yellow"
        else:
            answer, tone = "No sign of a fault", "green"
        found.append(Answer(question, answer, tone, worst))
    return found
