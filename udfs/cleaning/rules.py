"""Tick status: kept, merged, or the rule that rejected it. Kernels and SQL name a status by its place in `STATUSES`."""

from quantail.core import relations

# Each rule has a column in `data_quality`, and the rules apply in the order of those columns.
RULES = tuple(column.name for column in relations.get("data_quality").columns if column.comment.startswith("Rejected:"))
STATUSES = ("kept", "merged", *RULES)
KEPT, MERGED = 0, 1
# Until hours are judged, this is added to the status of a trade that is marked as the closing auction's.
CLOSING_PRINT = 128
# A quote that one of these rejects takes back its venue's last.
WITHDRAWING = ("non_positive", "crossed")

# No market all but halves or doubles within five minutes, nor moves fivefold within a longer bar.
SHORT_BAR_MINUTES, SHORT_JUMP, LONG_JUMP = 5, 1.9, 5.0
