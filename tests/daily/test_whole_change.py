"""Whatever happens to the prices, models and portfolios see the true change, or a warning names the difference."""

import math

import numpy as np
import polars as pl
import pytest

import quantail
from tests.daily.sessions import SESSIONS, cli, crashed, many, moved, walk
from tests.support import Warehouse

FIRST_ORIGIN, DAYS, SEEDS, HELD = 110, 200, range(40), range(4)
day = pl.col("date")


def damaged(seed):
    """The true prices, those that are loaded, and the days that show a hidden split or a deleted crash."""
    rng, true = np.random.default_rng(seed), walk(DAYS, seed, SESSIONS)
    days = [SESSIONS[n] for n in rng.choice(np.arange(FIRST_ORIGIN + 1, DAYS - 1), 20, replace=False)]
    for crash in (crashes := days[: rng.integers(4)]):
        true = crashed(true, crash, rng.choice([0.5, 2 / 3, rng.uniform(0.3, 0.9)]))
    loaded, splits = true, days[3 : 3 + rng.integers(3)]
    for split in splits:
        loaded = moved(loaded, split, 1 / rng.choice([1.5, 2, 3, 10, 0.2]))
    loaded = loaded.filter(~day.is_in([deleted for deleted in days if rng.random() < 0.4]))
    hidden = [*splits, *(crash for crash in crashes if crash not in loaded["date"])]
    shown = {loaded.filter(day >= date)["date"][0] for date in hidden}
    return true, loaded.select("date", "close") if seed % 3 == 0 else loaded, shown


CASES = {f"S{seed}": damaged(seed) for seed in SEEDS}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    wh = Warehouse(tmp_path_factory.mktemp("damaged"))
    wh.configure('models = ["blend"]\nlevels = [0.99]\nmin_history = 100\n[horizons]\nenabled = false')
    loaded = {symbol: case[1] for symbol, case in CASES.items()}
    quantail.load(wh.root, many(**loaded, POUNDS=moved(walk(DAYS, 0, SESSIONS), SESSIONS[150], 0.01)), calendar="XNYS")
    quantail.review(wh.root, "POUNDS", SESSIONS[150], "unit", 100)
    for seed in HELD:
        (wh.root / f"{seed}.csv").write_text(f"symbol,quantity\nS{seed},10\n")
        wh.configure(f'[portfolios.P{seed}]\npositions = "{seed}.csv"')
    (wh.root / "uk.csv").write_text("symbol,quantity,currency\nPOUNDS,10000,GBp\n")
    limits = 'limits = { small = { measure = "gross", amount = 1e3 }, large = { measure = "gross", amount = 1e9 } }'
    wh.configure(f'[portfolios.UK]\npositions = "uk.csv"\ncurrency = "GBP"\n{limits}')
    wh.refresh()
    return wh


@pytest.fixture(scope="module")
def named(built):
    """For each symbol with a warning of it, the days that it sends the user to."""
    warned = "from warnings where topic in ('suspect', 'large_move', 'unit')"
    query = f"select symbol, list(date) from days_to_review semi join ({warned}) using (symbol) group by symbol"
    return dict(built.rows(query))


def assert_true_but_for(named_days, seen, symbol):
    true, loaded, unprovable = CASES[symbol]
    moves = true.join(loaded, "date", how="semi").select("date", move=pl.col("close").log().diff())
    moves = dict(moves.filter(day > SESSIONS[FIRST_ORIGIN]).rows())
    wrong = {date for date, move in moves.items() if not math.isclose(seen.get(date, 0), move, abs_tol=1e-9)}
    assert seen.keys() <= moves.keys() and wrong <= set(named_days), symbol
    if not wrong:
        assert sum(seen.values()) == pytest.approx(math.log(true["close"][-1] / true["close"][FIRST_ORIGIN]))
    if "volume" in loaded.columns:
        assert wrong <= unprovable, "a crash with its volume always counts"
    return not wrong


def test_models_see_the_true_change(built, named):
    outcomes = built.frame(
        "select symbol, (select min(date) from daily where symbol = f.symbol and date > origin) as day, ret "
        f"from forecasts as f where model = 'blend' and ret is not null and origin >= '{SESSIONS[FIRST_ORIGIN]}'"
    )
    are_whole = [
        assert_true_but_for(named.get(symbol, ()), dict(outcomes.filter(symbol=symbol).drop("symbol").rows()), symbol)
        for symbol in CASES
    ]
    assert 5 <= sum(are_whole) <= len(CASES) - 5, "both outcomes are tried"


@pytest.mark.parametrize("seed", HELD)
def test_portfolios_see_the_true_change(built, named, seed):
    """A doubtful move is in a portfolio's value, so only a hidden split can make that wrong."""
    symbol, since = f"S{seed}", SESSIONS[FIRST_ORIGIN]
    seen = built.rows(
        f"select date, ln(1 + pnl / net) from portfolio_history where portfolio = 'P{seed}' and origin >= '{since}' "
        "and pnl is not null"
    )
    assert_true_but_for(named.get(symbol, ()), dict(seen), symbol)


def test_fault_57_a_position_keeps_its_value_once_the_unit_is_known(built):
    assert built.value("select gross_exposure from portfolio_risk where portfolio = 'UK'") == pytest.approx(
        100 * walk(DAYS, 0, SESSIONS)["close"][-1]
    )


def test_strict_names_the_limit_that_is_exceeded(built):
    done = cli("refresh", built.root, "--strict")
    assert done.exit_code == 5
    assert [line for line in done.stderr.splitlines() if "UK" in line] == ["strict: UK: the limit small is exceeded"]
