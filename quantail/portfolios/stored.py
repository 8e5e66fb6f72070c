"""A stored portfolio as the last refresh left it, for the questions that change nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from quantail.core.engine import fetch_dicts
from quantail.core.errors import PortfolioError
from quantail.loaders.messages import listing
from quantail.loaders.positions import UNDATED, Positions
from quantail.portfolios.composition import Composition
from quantail.portfolios.exposures import Exposures
from quantail.portfolios.market import read_market
from quantail.portfolios.reading import compose
from quantail.portfolios.scenarios import MEMBER_INPUTS
from quantail.portfolios.today import Held
from quantail.settings import Settings, settings_file
from quantail.settings.portfolios import Portfolio
from quantail.store import results
from quantail.store.connection import connect_plain
from quantail.store.manifest import Manifest, SymbolState, read_manifest
from quantail.store.pending import PendingResults


def require_refreshed(manifest: Manifest, portfolio: Composition) -> None:
    if unready := [member for member in portfolio.members if not manifest.symbols[member].fingerprints]:
        raise PortfolioError(f"{listing(unready)}: loaded, but not refreshed yet")


@dataclass(frozen=True)
class StoredPortfolio:
    """`con` is on the published file, and `positions` has the portfolio's rows of that relation."""

    con: DuckDBPyConnection
    root: Path
    manifest: Manifest
    settings: Settings
    name: str
    positions: list[dict[str, Any]]

    @property
    def own(self) -> Portfolio:
        return self.settings.portfolios[self.name]

    @property
    def origin(self) -> date:
        return self.positions[0]["origin"]

    def rows(self, query: str) -> list[dict[str, Any]]:
        return fetch_dicts(self.con.sql(query, params={"name": self.name}))

    def hold(self, positions: Positions, own: Portfolio, *, ask: bool) -> Held:
        """These rows as one list, on the portfolio's sessions at its last close.

        From here on, the connection's `daily` and `forecasts` are the members' alone, in the views too.
        """
        manifest, calendar = self.manifest, self.manifest.symbols[self.name].calendar
        assert calendar is not None
        own = own.model_copy(update={"calendar": None, "backfill": True, "rows": "lists"})
        one_list = positions._replace(day=np.full(len(positions.day), UNDATED))
        portfolio = replace(compose(self.name, one_list, own, self.settings, manifest, ask=ask), calendar=calendar)
        require_refreshed(manifest, portfolio)
        # The published file may hold recent years only.
        assert manifest.calendars is not None
        self.con.sql(f"create temp table calendar_days as from {results.scan(self.root, [manifest.calendars])}")
        for relation in MEMBER_INPUTS:
            rows = PendingResults(manifest.results).rows(relation, dict.fromkeys(portfolio.members, date.min))
            self.con.sql(f"create temp view {relation} as {rows.select(self.con, self.root)}")
        models = {member: manifest.symbols[member].model for member in portfolio.members}
        market = read_market(self.con, portfolio, models)
        return Held(Exposures(market), market.session_of(self.origin))


@contextmanager
def open_portfolio(root: Path, name: str) -> Iterator[StoredPortfolio]:
    with connect_plain(root) as con:
        manifest = read_manifest(root)
        settings = settings_file.parse(root, manifest.settings)
        if name not in settings.portfolios:
            known = f"it has {listing(settings.portfolios)}" if settings.portfolios else "`quantail portfolio` adds one"
            raise PortfolioError(f"{root} has no refreshed portfolio {name!r}: {known}")
        if name in manifest.symbols and (error := manifest.symbols[name].error):
            raise PortfolioError(f"the last refresh of {name} failed: {error}")
        is_current = manifest.results_version == results.RESULTS_VERSION
        if not is_current or "scenarios" not in manifest.symbols.get(name, SymbolState()).fingerprints:
            raise PortfolioError(f"{name} has no scenarios yet: run `quantail refresh`")
        query = "from positions where portfolio = $name order by position"
        if not (positions := fetch_dicts(con.sql(query, params={"name": name}))):
            raise PortfolioError(f"{name} holds nothing at its last close")
        yield StoredPortfolio(con, root, manifest, settings, name, positions)
