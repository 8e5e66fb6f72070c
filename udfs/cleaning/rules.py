"""Tick status: kept, merged, or the rule that rejected it. Kernels and SQL name a status by its place in `STATUSES`."""

from quantail.core import relations

# Each rule has a column in `data_quality`, and the rules apply in the order of those columns.
RULES = tuple(column.name for column in relations.get("data_quality").columns if column.comment.startswith("Rejected:"))
STATUSES = FATES = ("kept", "merged", *RULES)
KEPT, MERGED = 0, 1
