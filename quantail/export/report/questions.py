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
    lowest_p: float | None


def answers(topics: list[Row]) -> list[Answer]:
    """From the rows of report/tests.sql. A "no" allows for the number of tests, as the overall verdict does."""
    found, by_topic = [], {row["topic"]: row for row in topics}
    for topic, question in QUESTIONS.items():
        row = by_topic.get(topic)
        if row is None:
            answer, tone = "Too early to say", "grey"
        elif row["p_exact"] * row["tests_run"] < SIZE:
            answer, tone = "No", "red"
        elif row["rejects"]:
            answer, tone = "In doubt", "yellow"
        else:
            answer, tone = "No sign of a fault", "green"
        found.append(Answer(question, answer, tone, row["p_exact"] if row else None))
    return found
