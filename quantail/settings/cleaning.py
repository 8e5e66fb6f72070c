"""The [cleaning] table."""

from collections.abc import Mapping

from pydantic import Field

from quantail.core.settings_table import Table
from quantail.loaders.calendars import OwnCalendar, canonical_name
from quantail.udfs.cleaning.auctions import AUCTION_MINUTES


class Cleaning(Table):
    """The rules, each under the name that `rejected_ticks` gives it. docs/cleaning.md explains them."""

    out_of_hours: bool = True
    negative_size: bool = True
    venue: str | None = None
    correction: bool = True
    condition: bool = True
    crossed: bool = True
    merge: bool = True
    wide_spread: bool = True
    outlier: bool = True
    outside_quotes: bool = True
    stale_open: bool = False
    stale_close: bool = False
    stale_run: bool = False
    spline_outlier: bool = False
    short_day: bool = False
    look_back_only: bool = False
    bad_conditions: str = Field(default="BCGHLMNPQRTUVWZ479", pattern="^[A-Z0-9]+$")
    outlier_deviations: float = Field(default=10, ge=5)
    closing_seconds: float = Field(default=1, ge=0, le=3600)

    def looking_back(self) -> "Cleaning":
        """For forecasts within a session: no rule sees a later tick, each stamp has one price, and hours are strict."""
        forced = {"look_back_only": True, "merge": True, "out_of_hours": True, "closing_seconds": 0.0}
        return self.model_copy(update=forced)


def auction_minutes(calendar: str, own_calendars: Mapping[str, OwnCalendar]) -> float:
    """How long after the close the auction may print. Hours of one's own have none, unless they state it."""
    own = own_calendars.get(calendar, OwnCalendar())
    if own.auction_minutes is not None:
        return own.auction_minutes
    # Looking a name up imports the calendars' library, which most nights need not.
    code = own.base or calendar
    code = code if code.isupper() and code.startswith("X") else canonical_name(code, {} if own.base else own_calendars)
    return 0.0 if own.close else float(AUCTION_MINUTES.get(code, 0))
