"""The default model beside `gjr_t`, out of sample on five real markets, and what cleaning takes from them."""

from collections.abc import Iterator
from pathlib import Path

import quantail
from benchmarks.measuring import DATA, Result, has_real_data

MARKETS = {
    "EURUSD": ("fx", "start"),
    "NIFTY": ("XBOM", "end"),
    "AORD": ("XASX", "end"),
    "BTCUSD": ("24/7", "start"),
    "MSFT": ("XNYS", "start"),
}
OTHER_MARKETS = {"SPX500": ("fx", "start"), "SSEC": ("XSHG", "end")}

LOSSES = """
    select symbol, any_value(blend.n), avg(blend.pinball / gjr.pinball), avg(blend.fz0 - gjr.fz0)
    from (from model_league where model = 'blend' and horizon = 1) as blend
    join (from model_league where model = 'gjr_t' and horizon = 1) as gjr using (symbol, level)
    where list_contains($symbols, symbol) group by symbol order by symbol
"""
PASSES = """
    select model, count(*) filter (p_value >= 0.05 and p_exact >= 0.05) from backtests
    where test = 'kupiec' and horizon = 1 and list_contains($symbols, symbol) group by model
"""
VERDICTS = """
    select count(*) filter (verdict = 'better'), count(*) filter (verdict = 'worse') from model_pairs
    where (model, rival, measure, horizon) = ('blend', 'gjr_t', 'pinball', 1) and list_contains($symbols, symbol)
"""
REJECTED = """
    select symbol, sum(rejected - out_of_hours - no_session) / sum(loaded - out_of_hours - no_session) as share
    from data_quality group by symbol order by share desc limit 1
"""


def run(folder: Path) -> Iterator[Result]:
    if not has_real_data():
        return
    for symbol, (calendar, stamp) in (MARKETS | OTHER_MARKETS).items():
        quantail.load(folder, DATA / "bars" / f"{symbol}.parquet", symbol=symbol, calendar=calendar, stamp=stamp)
    quantail.refresh(folder)
    con, five = quantail.connect(folder), {"symbols": list(MARKETS)}
    losses = con.sql(LOSSES, params=five).fetchall()
    for symbol, days, ratio, fz0 in losses:
        yield Result(f"{symbol}: pinball loss over gjr_t's", ratio, f"{days} days; FZ0 differs by {fz0:.3f}")
    yield Result("mean of the 15 pinball ratios", sum(row[2] for row in losses) / len(losses), at_most=0.98)
    passes = dict(con.sql(PASSES, params=five).fetchall())
    rivals = ", ".join(f"{model} {count}" for model, count in sorted(passes.items()) if model != "blend")
    yield Result("Kupiec passes of 15", passes["blend"], rivals, at_least=12)
    [(better, worse)] = con.sql(VERDICTS, params=five).fetchall()
    yield Result("of 15, better than gjr_t by Diebold-Mariano", better, f"worse in {worse}")
    [(symbol, share)] = con.sql(REJECTED).fetchall()
    yield Result("most bars in hours that cleaning rejects, %", 100 * share, symbol, at_most=0.5)
