"""What can become of a tick. Kernels and SQL both name a fate by its position in `FATES`."""

FATES = (
    "kept",
    "merged",
    "replaced",
    "duplicate",
    "coarser_bar",
    "bad_day",
    "no_session",
    "out_of_hours",
    "non_positive",
    "negative_size",
    "venue",
    "correction",
    "condition",
    "crossed",
    "wide_spread",
    "stale_open",
    "stale_close",
    "stale_run",
    "outlier",
    "outside_quotes",
    "spline_outlier",
    "short_day",
)
RULES = FATES[2:]

KEPT, MERGED = 0, 1
WIDE_SPREAD, STALE_OPEN, STALE_CLOSE, STALE_RUN, OUTLIER, OUTSIDE_QUOTES, SPLINE_OUTLIER, SHORT_DAY = range(
    FATES.index("wide_spread"), len(FATES)
)
