"""Compares two warehouses, relation by relation."""

from collections.abc import Collection
from pathlib import Path

from polars.testing import assert_frame_equal

import quantail
from quantail.core import relations

LOGS = ("warehouse_info", "refreshes", "issued_log", "issued_forecasts")


def differences(one: Path, other: Path, ignore: Collection[str] = (), views: bool = False) -> dict[str, str]:
    """For each relation but the logs that differs by more than 1e-9, how it does.

    The views follow from the stored relations and are slow to compute, so they are compared on request.
    """
    skipped = ("internal",) if views else ("internal", "view")
    found = {}
    with quantail.connect(one) as left, quantail.connect(other) as right:
        for relation in relations.declared().values():
            if relation.storage not in skipped and relation.name not in (*LOGS, *ignore):
                query = f"from {relation.name} order by {', '.join(relation.key)}"
                try:
                    assert_frame_equal(left.sql(query).pl(), right.sql(query).pl(), rel_tol=1e-9, abs_tol=1e-14)
                except AssertionError as error:
                    found[relation.name] = str(error)
    return found
