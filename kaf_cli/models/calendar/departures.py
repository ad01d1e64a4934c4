"""How far each day departs from the days around it, and how much of that comes back with its keys."""

import numpy as np

from kaf_cli.arrays import Flags, Floats, Ints, median_of_known
from kaf_cli.models.calendar.dates import REACHES, Family
from kaf_cli.numerics.memo import by_content
from kaf_cli.numerics.ridge import residuals

NEIGHBOURS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])  # in weeks, or in steps if those are longer than a day
FEWEST_NEIGHBOURS = 3
# An effect is drawn from one of these widths, in units of the noise. The first is no effect at all.
WIDTHS = np.array([0.0, 1, 2, 4, 8, 16, 64])[:, None]
SQUARED_WIDTHS = WIDTHS**2
ODDS, HOLIDAY_ODDS = 0.01, 0.05  # of each other width against the first, before any evidence
NEIGHBOUR_ODDS = 3.0  # of an effect, beside a date that stands out the same way
PRIOR_VALUES = 2  # the noise of all days counts as much as this many of a key's own
DOUBT = 0.2  # an effect is dropped if the chance that there is none is greater
SMALLEST = 0.15  # of the noise: so is a smaller one
STRIKING, RARE = 8.0, 0.01  # times the noise, and the share of days that may depart so far
DATE_ADVANTAGE = 1.2  # in two or three years, a run of dates and of weekdays of the month look alike
HOLIDAY_ADVANTAGE = 1.3  # and so do the Monday after Thanksgiving and the last one of November
ROUNDS = 8  # of estimating the prior
PASSES, MONTHLY_PASSES = 3, 8  # a moving holiday takes longer to tell from the months themselves


def usual_values(values: Floats, places: Ints, stride: int) -> Floats:
    """The median of each row's neighbours, `stride` places apart. It follows a trend and a weekly pattern.

    >>> usual_values(np.array([[1.0], [2], [3], [4], [90], [6], [7], [8], [9]]), np.arange(9), 1)[4]
    array([5.])
    """
    padded = np.concatenate([values, np.full((1, values.shape[1]), np.nan)])
    return median_of_known(padded.T.take(_neighbours(places, stride), axis=1), FEWEST_NEIGHBOURS).T


@by_content
def _neighbours(places: Ints, stride: int) -> Ints:
    """The rows of each row's neighbours, and −1 for one that is absent."""
    wanted = places[:, None] + stride * NEIGHBOURS
    found = np.minimum(np.searchsorted(places, wanted), len(places) - 1)
    return np.where(places[found] == wanted, found, -1)


def unexplained(departures: Floats, known: Floats) -> Floats:
    """The departures less what follows those of the known columns, which the members will learn themselves.

    A promotion that has always fallen on the first of the month must not be taken for the date's effect.
    """
    return residuals(np.nan_to_num(known), departures) if known.size else departures


def fit_effects(departures: Floats, keys: dict[Family, Ints], season: Ints) -> dict[Family, Floats]:
    """Each family's part of each departure, by backfitting. `season` has means of its own, set aside."""
    groups = {family: _numbered(each) for family, each in keys.items()}
    effects = {family: np.zeros(len(departures)) for family in keys}
    rest, sizes = departures.copy(), np.maximum(np.bincount(season), 1)
    least = 1e-3 * np.abs(departures).max()
    sparse = not np.median(np.abs(departures))  # as with rare sales, whose mean size understates the noise
    included = _best_explanations(rest - rest.mean(), keys, groups)
    for _ in range(MONTHLY_PASSES if season.any() else PASSES):
        rest -= (np.bincount(season, rest) / sizes)[season]
        noise = max(rest.std() if sparse else 1.25 * np.abs(rest).mean(), least)
        for family, group in groups.items():
            rest += effects[family]
            effects[family] = noise * _shrunk_means(rest / noise, group, included[family], family)
            rest -= effects[family]
        included = {family: each > 0 for family, each in keys.items()}
    return effects


def day_shapes(changes: Floats, departures: Floats, units: Floats | float) -> Floats:
    """How much of a day's change falls in each of its parts: a closed office is no quieter at night."""
    shapes = np.ones((2, departures.shape[1]))
    if departures.shape[1] > 1:
        predicted = np.where(np.isnan(departures), 0.0, changes[:, None] * units)
        for shape, weights in zip(shapes, (np.minimum(changes, 0), np.maximum(changes, 0)), strict=True):
            seen, foreseen = weights @ np.nan_to_num(departures), weights @ predicted
            if seen.sum() > 0 and foreseen.sum() > 0:
                # Scaled so that the day's total change stays as it was fitted.
                np.divide(seen * (foreseen.sum() / seen.sum()), foreseen, out=shape, where=foreseen > 0)
    return np.clip(shapes, 0, 3)


@by_content
def _numbered(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]


def _best_explanations(
    departures: Floats, keys: dict[Family, Ints], groups: dict[Family, Ints]
) -> dict[Family, Flags]:
    """The keys that go first, as they explain most of their days better than any other key.

    Otherwise the fourth Monday of May would take a share of what belongs to the last one.
    """
    counts = {family: np.bincount(group) for family, group in groups.items()}
    explained = {
        family: (np.bincount(group, departures) ** 2 / counts[family])[group] * (keys[family] > 0)
        for family, group in groups.items()
    }
    for family in explained.keys() & {Family.DATE, *REACHES}:
        explained[family] *= DATE_ADVANTAGE if family == Family.DATE else HOLIDAY_ADVANTAGE
    best = np.max(list(explained.values()), axis=0)
    leading = {
        family: np.bincount(group, explained[family] == best) > counts[family] / 2
        for family, group in groups.items()
    }
    return {family: (keys[family] > 0) & (family.listed | leading[family][groups[family]]) for family in keys}


def _shrunk_means(values: Floats, group: Ints, included: Flags, family: Family) -> Floats:
    """The posterior mean of each value's group, under a prior that all the groups estimate together.

    A group whose values disagree gets little, so one wild day makes no pattern.
    """
    counts = np.bincount(group, included)
    effects, judged = np.zeros(len(counts)), counts.nonzero()[0]
    n = counts[judged]
    means = np.bincount(group, values)[judged] / n
    squares, repeated, freedom = means * means, n > 1, n + (PRIOR_VALUES - 1)
    scatter = np.maximum(np.bincount(group, values * values)[judged] - n * squares, 0)
    precisions = 1 / ((scatter + PRIOR_VALUES) / (freedom * n) + SQUARED_WIDTHS)
    # Student's t, since a group's variance is itself uncertain. But rare accidents don't repeat so exactly.
    if np.count_nonzero(np.abs(values) > STRIKING) < RARE * len(values):
        freedom[repeated & (squares > STRIKING**2 * np.maximum(scatter, 1))] *= 3
    logs = np.log(precisions) - (freedom + 1) * np.log1p(squares / freedom * precisions)
    likelihoods = np.exp(np.maximum(logs - logs.max(axis=0), -400) / 2)
    odds = _odds(likelihoods, repeated | family.listed, HOLIDAY_ODDS if family.listed else ODDS)
    if family in (Family.DATE, Family.EASTER, *REACHES):
        # Where days follow one another anyway, as in a cold spell, a neighbour is less evidence.
        independence = min(1.0, 2 * np.count_nonzero(values[1:] * values[:-1] < 0) / max(len(values) - 1, 1))
        passed = np.where(means[1:] * means[:-1] > 0, NEIGHBOUR_ODDS * independence**3, 0.0)
        odds[1:] += _support(likelihoods, odds, passed) / len(odds[1:])
    posterior = odds * likelihoods
    totals = posterior.sum(axis=0)
    shrunk = means * (SQUARED_WIDTHS[:, 0] @ (posterior * precisions)) / totals
    effects[judged] = np.where((posterior[0] < DOUBT * totals) & (np.abs(shrunk) > SMALLEST), shrunk, 0.0)
    return effects[group]


def _odds(likelihoods: Floats, eligible: Flags, first_odds: float) -> Floats:
    """The prior odds of each width against none, for each group, by expectation maximisation."""
    evidence = likelihoods.compress(eligible, axis=1)
    shares = prior = np.array([1.0] + [first_odds] * (len(WIDTHS) - 1))
    for _ in range(ROUNDS):
        shares = prior + shares * evidence.dot(np.reciprocal(shares.dot(evidence)))
    odds = (shares / shares[0])[:, None] * eligible
    odds[0] = 1
    return odds


def _support(likelihoods: Floats, odds: Floats, passed: Floats) -> Floats:
    """The odds of an effect that each date gets from those on both sides, since a rush lasts some days."""
    count, own = odds.shape[1], odds[1:].sum(axis=0)
    against = (len(WIDTHS) - 1) * likelihoods[0] / likelihoods[1:].sum(axis=0)
    # One chain runs through the dates forwards and then backwards, with nothing passed at the turn.
    own, against = (np.concatenate([each, each[::-1]]) for each in (own, against))
    links, support = np.concatenate([passed, [0], passed[::-1]])[: 2 * count], np.zeros(2 * count)
    own, against = own[:-1], against[:-1]
    for _ in range(ROUNDS):
        for_it = own + support[:-1]
        support[1:] = links * for_it / (for_it + against)
    return support[:count] + support[count:][::-1]
