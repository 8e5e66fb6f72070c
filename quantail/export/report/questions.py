"""The backtests as answers to plain questions."""

from typing import NamedTuple

from quantail.export.report.reading import Row

SIZE = 0.05
# By the topics of the macro `about_test`.
QUESTIONS = {
    "count": "Is the number of breaches right?",
    "timing": "Are breaches spread out in time?",
    "joint": "Are number and timing right together?",
    "predictability": "Do breaches come without warning?",
    "shortfall": "Does ES match the losses beyond VaR?",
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
    for topic, question in QUESTIONS.items():
        worst = min((row for row in tests if row["topic"] == topic), key=lambda row: row["p_exact"], default=None)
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
