import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from quantail.udfs.cleaning import best_quotes, l1_spline, outliers


def found(prices, look_back=False):
    flags = np.empty(len(prices), bool)
    outliers.find_outliers(np.log(prices), 10.0, look_back, flags)
    return np.flatnonzero(flags).tolist()


def walk(size=400, seed=0):
    return 100 * np.exp(np.cumsum(3e-4 * np.random.default_rng(seed).standard_normal(size)))


def slow_twin(prices):
    """The rule as docs/cleaning.md states it, with no shortcuts."""
    logs, result = np.log(prices), []
    moves = np.abs(np.diff(logs))
    floor = max(0.001, min(5 * np.median(moves[moves > 0]), 0.03)) if moves.any() else 0.001
    for i, price in enumerate(logs):
        sides = [side for side in (logs[max(i - 25, 0) : i], logs[i + 1 : i + 26]) if len(side)]
        neighbours = np.concatenate(sides)
        centre = np.median(neighbours)
        limit = max(floor if len(sides) == 2 else 0.15, 10 * np.abs(neighbours - centre).mean())
        distances = np.sign(price - centre) * (price - np.array([centre, *map(np.median, sides)]))
        if len(neighbours) >= 10 and (distances > limit).all():
            result.append(i)
    return result


@given(st.integers(0, 10_000), st.integers(5, 190), st.integers(0, 3))
def test_the_kernel_agrees_with_its_slow_twin(seed, size, digits):
    rng, prices = np.random.default_rng(seed), walk(size, seed).round(digits)
    prices[rng.integers(size, size=4)] *= np.exp(rng.standard_normal(4) * [0.003, 0.01, 0.03, 1])
    assert found(prices) == slow_twin(prices)


def test_spikes_go_and_jumps_stay():
    prices = walk()
    prices[200:] *= 0.9
    prices[-3:] *= 1.08
    prices[[50, 51, 300]] *= [1.05, 1.05, 0.1]
    assert found(prices) == [50, 51, 300]


def test_fault_12_a_zero_deviation_does_not_drop_the_day():
    prices = np.full(500, 10.0)
    prices[[100, 101, 400]] = 10.125, 10.125, 100
    assert found(prices) == [400]


@given(st.integers(0, 1000), st.integers(20, 380))
def test_looking_back_never_depends_on_later_prices(seed, known):
    prices = walk(seed=seed)
    prices[15::70] *= 1.05
    assert found(prices[:known], look_back=True) == [row for row in found(prices, look_back=True) if row < known]
    assert found(prices, look_back=True) == list(range(15, 400, 70))


def test_looking_back_accepts_a_new_level_after_a_few_prints():
    prices = walk()
    prices[200:] *= 0.9
    assert found(prices, look_back=True) == [200, 201, 202, 203, 204][: len(found(prices, look_back=True))]
    assert 1 <= len(found(prices, look_back=True)) <= 5


def test_the_l1_spline_reaches_the_optimum_that_scipy_finds():
    target = np.cumsum(np.random.default_rng(1).standard_normal(40))
    second = np.diff(np.pad(np.eye(40), ((1, 1), (0, 0)), "edge"), 2, axis=0)

    def cost(fit):
        return np.abs(fit - target).sum() + 50 * ((second @ fit) ** 2).sum()

    # With the residual split into its two signs, the problem is smooth within bounds.
    def split_cost(parts):
        bend = second @ (target + parts[:40] - parts[40:])
        pull = 100 * second.T @ bend
        return parts.sum() + 50 * bend @ bend, 1 + np.concatenate((pull, -pull))

    best = optimize.minimize(
        split_cost,
        np.zeros(80),
        jac=True,
        bounds=[(0, None)] * 80,
        options={"maxiter": 50_000, "maxfun": 50_000, "ftol": 1e-15},
    )
    assert cost(l1_spline.l1_spline(target, 50.0, 1e-6)) == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("unit", [0.01, 1, 200])
def test_the_spline_score_finds_a_spike_at_any_price_level(unit):
    prices = walk()
    prices[123] *= 1.03
    assert np.flatnonzero(l1_spline.outlier_scores(unit * prices) > 20).tolist() == [123]


def best_by_dictionary(quotes):
    """Each venue's standing quote in a dictionary. One quote to a stamp, and every one of them sound."""
    book, seen = {}, set()
    for venue, bid, ask in quotes:
        book = {name: own for name, own in book.items() if own[0] <= ask and own[1] >= bid} | {venue: (bid, ask)}
        seen.add(venue)
        yield max(own[0] for own in book.values()), min(own[1] for own in book.values()), len(seen) > 1


def consolidated(rows, stamps=None, withdrawn=(), days=None):
    venue, bid, ask = np.array(rows, float).T.copy()
    day, stamps = np.array(days or [0] * len(rows), np.int32), np.array(stamps or range(len(rows)))
    withdraws = np.isin(np.arange(len(rows)), withdrawn)
    _, is_best = best_quotes.consolidate(best_quotes.NO_BOOK, day, stamps, venue, ~withdraws, withdraws, bid, ask)
    return list(zip(bid, ask, is_best, strict=True))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(95, 100), st.integers(0, 6)), min_size=1, max_size=30))
def test_the_best_bid_and_offer_equal_a_plain_book(drawn):
    quotes = [(venue, bid, bid + spread) for venue, bid, spread in drawn]
    assert consolidated(quotes) == list(best_by_dictionary(quotes))


def test_a_quote_stands_until_it_is_withdrawn_or_the_day_ends():
    quotes = [(0, 99, 101), (1, 98, 103), (0, 0, 0), (1, 97, 104)]
    assert consolidated(quotes, withdrawn=[2])[1::2] == [(99, 101, True), (97, 104, True)]
    assert consolidated(quotes[:2], days=[0, 1])[1] == (98, 103, False)
    assert consolidated([(0, 99, 103), (1, 98, 101)], stamps=[5, 5]) == [(99, 101, True)] * 2
