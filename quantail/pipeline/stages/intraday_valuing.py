"""The stage that values the portfolios with `intraday` on in five-minute steps."""

from quantail.pipeline.by_portfolio import run_by_portfolio
from quantail.pipeline.stage import WHOLE_HISTORY, Refresh, Stage
from quantail.pipeline.stages.intraday_steps import is_on, wanted_and_turned_off
from quantail.store.results import Cutoffs


def _run(refresh: Refresh, cutoffs: Cutoffs) -> Cutoffs:
    wanted, turned_off = wanted_and_turned_off(refresh, cutoffs)
    if not wanted:
        return turned_off
    from quantail.pipeline.intraday_portfolios import compute

    return turned_off | dict(run_by_portfolio(compute, refresh, wanted))


STAGE = Stage(
    name="intraday_valuing",
    label="five-minute marks of portfolios",
    inputs={"session_stats": WHOLE_HISTORY},
    member_inputs=dict.fromkeys(("bars", "look_back_bars", "daily"), WHOLE_HISTORY),
    outputs=("intraday_steps",),
    settings=lambda subject: (is_on(subject),),
    groups=("portfolios",),
    run=_run,
)
