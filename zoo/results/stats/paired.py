"""Paired statistics. Every array holds one value per subject, in the same order of subjects.

A difference is always `first - second`, and a test is two-sided unless it says otherwise. What
cannot be computed (a test of one subject, the effect size of identical arrays) is NaN.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

Alternative = Literal["two-sided", "greater", "less"]
Interval = tuple[float, float]

_NO_INTERVAL = (np.nan, np.nan)
# Scores such as 31/45 - 30/45 and 21/45 - 20/45 must tie, although their last bits differ.
_SIGNIFICANT_DIGITS = 12
_MOST_ENUMERATED = 16
_MOST_EXACT_RANKS = 200


@dataclass(frozen=True)
class Outcome:
    """The result of one test on `n` subjects."""

    test: str
    statistic: float
    p: float
    n: int


@dataclass(frozen=True)
class Comparison:
    """Two conditions, compared by the test that Shapiro-Wilk on their differences allows."""

    n: int
    difference: float
    """The mean of `first - second`; `low` and `high` bound its 95% interval."""
    low: float
    high: float
    normality_p: float
    test: str
    """`paired t` (with a t interval) or `wilcoxon` (with a bootstrap interval)."""
    statistic: float
    p: float
    effect: str
    """`cohen_dz` beside the t-test, `rank_biserial` beside Wilcoxon's."""
    effect_size: float
    effect_low: float
    effect_high: float


@dataclass(frozen=True)
class Anova:
    """A one-way repeated-measures ANOVA."""

    statistic: float
    df: tuple[int, int]
    p: float
    epsilon: float
    p_greenhouse_geisser: float
    partial_eta_squared: float
    n: int


@dataclass(frozen=True)
class Correlation:
    """A correlation with its 95% interval."""

    method: str
    r: float
    low: float
    high: float
    p: float
    n: int


def differences(first: ArrayLike, second: ArrayLike = 0.0) -> np.ndarray:
    """Return `first - second` for the subjects that have both. `second` may be one number."""
    left, right = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if left.ndim != 1 or right.shape not in ((), left.shape):
        raise ValueError(f"Need one value per subject, not shapes {left.shape} and {right.shape}.")
    both = np.isfinite(left) & np.isfinite(right)
    left, right = left[both], np.broadcast_to(right, both.shape)[both]
    scale = max(np.abs(left).max(initial=0), np.abs(right).max(initial=0)) or 1.0
    return np.round(left - right, _SIGNIFICANT_DIGITS - int(np.ceil(np.log10(scale))))


def shapiro(values: ArrayLike) -> Outcome:
    """Test normality (Shapiro-Wilk). It needs three subjects who are not all alike."""
    sample = differences(values)
    if len(sample) < 3 or np.ptp(sample) == 0:
        return Outcome("shapiro-wilk", np.nan, np.nan, len(sample))
    result = stats.shapiro(sample / np.ptp(sample))
    return Outcome("shapiro-wilk", float(result.statistic), float(result.pvalue), len(sample))


def paired_t(
    first: ArrayLike, second: ArrayLike = 0.0, alternative: Alternative = "two-sided"
) -> Outcome:
    """Run the paired t-test, or the one-sample test if `second` is a number."""
    change = differences(first, second)
    if len(change) < 2 or np.ptp(change) == 0:
        p = 1.0 if len(change) > 1 and not change.any() else np.nan
        return Outcome("paired t", np.nan, p, len(change))
    result = stats.ttest_1samp(change, 0.0, alternative=alternative)
    return Outcome("paired t", float(result.statistic), float(result.pvalue), len(change))


def wilcoxon(
    first: ArrayLike, second: ArrayLike = 0.0, alternative: Alternative = "two-sided"
) -> Outcome:
    """Run Wilcoxon's signed-rank test without the zero differences. The statistic is W+.

    The p-value is exact up to 200 subjects, ties included. SciPy's turns to the normal
    approximation from 14 subjects on once two differences tie, as accuracies usually do.
    """
    change = differences(first, second)
    moved = change[change != 0]
    if not len(moved):
        return Outcome("wilcoxon", 0.0, 1.0 if len(change) else np.nan, len(change))
    ranks = stats.rankdata(np.abs(moved))
    positive = float(ranks[moved > 0].sum())
    if len(moved) > _MOST_EXACT_RANKS:
        p = float(stats.wilcoxon(moved, alternative=alternative).pvalue)
        return Outcome("wilcoxon", positive, p, len(change))
    # Tied ranks are halves, so the null distribution is built over twice the rank sum.
    null = np.ones(1)
    for step in np.rint(2 * ranks).astype(int):
        null = (np.pad(null, (0, step)) + np.pad(null, (step, 0))) / 2
    seen = round(2 * positive)
    p = _sided(null[: seen + 1].sum(), null[seen:].sum(), alternative)
    return Outcome("wilcoxon", positive, p, len(change))


def sign_flip(
    first: ArrayLike,
    second: ArrayLike = 0.0,
    alternative: Alternative = "two-sided",
    n_resamples: int = 20_000,
    seed: int = 0,
) -> Outcome:
    """Test the mean difference by flipping signs: all flips up to 16 subjects, else a sample."""
    change = differences(first, second)
    n = len(change)
    if not n:
        return Outcome("sign flip", np.nan, np.nan, 0)
    if n <= _MOST_ENUMERATED:
        flips = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    else:
        flips = np.random.default_rng(seed).integers(2, size=(n_resamples + 1, n), dtype=np.int8)
        flips[0] = 0  # The observed signs count as one draw, so p is never 0.
    null, seen = (1 - 2 * flips) @ change, change.sum()
    slack = 1e-9 * np.abs(change).max()
    p = _sided(np.mean(null <= seen + slack), np.mean(null >= seen - slack), alternative)
    return Outcome("sign flip", float(change.mean()), p, n)


def friedman(scores: ArrayLike) -> Outcome:
    """Run Friedman's test on (subjects, conditions), with three conditions or more."""
    table = _complete_rows(scores, least_conditions=3)
    if len(table) < 2:
        return Outcome("friedman", np.nan, np.nan, len(table))
    if not np.ptp(table, axis=1).any():
        return Outcome("friedman", 0.0, 1.0, len(table))
    result = stats.friedmanchisquare(*table.T)
    return Outcome("friedman", float(result.statistic), float(result.pvalue), len(table))


def kendall_w(scores: ArrayLike) -> float:
    """Return the effect size of Friedman's test, from 0 (no agreement of ranks) to 1."""
    outcome = friedman(scores)
    return outcome.statistic / (max(outcome.n, 1) * (np.shape(scores)[1] - 1))


def rm_anova(scores: ArrayLike) -> Anova:
    """Run a one-way repeated-measures ANOVA on (subjects, conditions)."""
    table = _complete_rows(scores, least_conditions=2)
    n, k = table.shape
    df = (k - 1, (k - 1) * max(n - 1, 0))
    undefined = Anova(np.nan, df, np.nan, np.nan, np.nan, np.nan, n)
    if n < 2:
        return undefined
    within = table - table.mean(axis=1, keepdims=True)
    residual = within - within.mean(axis=0)
    if np.abs(residual).max() <= 10.0**-_SIGNIFICANT_DIGITS * np.abs(table).max():
        return undefined
    effect, scatter = n * np.sum(within.mean(axis=0) ** 2), residual.T @ residual
    error = np.trace(scatter)
    f = float(effect / df[0] / (error / df[1]))
    epsilon = float(error**2 / (df[0] * np.sum(scatter**2)))
    p, corrected = (float(stats.f.sf(f, df[0] * e, df[1] * e)) for e in (1, epsilon))
    return Anova(f, df, p, epsilon, corrected, float(effect / (effect + error)), n)


def cohen_dz(first: ArrayLike, second: ArrayLike = 0.0) -> float:
    """Return the mean difference in standard deviations of the differences."""
    change = differences(first, second)
    if len(change) < 2 or np.ptp(change) == 0:
        return np.nan
    return float(change.mean() / change.std(ddof=1))


def cohen_dz_interval(first: ArrayLike, second: ArrayLike = 0.0, level: float = 0.95) -> Interval:
    """Return the exact interval of `cohen_dz` for normal differences, from the noncentral t."""
    from scipy.optimize import brentq

    outcome = paired_t(first, second)
    t, n = outcome.statistic, outcome.n
    if not abs(t) < 1e4:  # Beyond that, SciPy's noncentral t does not converge.
        return _NO_INTERVAL
    reach = 6 * (1 + abs(t) / np.sqrt(n - 1))

    def bound(share: float) -> float:
        def excess(shift: float) -> float:
            below = float(stats.nct.cdf(t, n - 1, shift))
            return (float(shift < t) if np.isnan(below) else below) - share

        return float(brentq(excess, t - reach, t + reach, xtol=1e-8) / np.sqrt(n))

    return bound((1 + level) / 2), bound((1 - level) / 2)


def rank_biserial(first: ArrayLike, second: ArrayLike = 0.0) -> float:
    """Return the effect size of Wilcoxon's test, from -1 (all fell) to 1 (all rose)."""
    change = differences(first, second)
    return float(_rank_biserial(change, axis=-1)) if change.any() else np.nan


def t_interval(values: ArrayLike, level: float = 0.95) -> Interval:
    """Return Student's interval of the mean."""
    sample = differences(values)
    if len(sample) < 2:
        return _NO_INTERVAL
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    half = stats.t.ppf((1 + level) / 2, len(sample) - 1) * error
    return float(sample.mean() - half), float(sample.mean() + half)


def bootstrap_interval(
    values: ArrayLike,
    statistic: Callable[..., np.ndarray] = np.mean,
    level: float = 0.95,
    n_resamples: int = 10_000,
    seed: int = 0,
) -> Interval:
    """Return the percentile interval over resampled subjects of a statistic that takes `axis`."""
    sample = differences(values)
    if len(sample) < 2:
        return _NO_INTERVAL
    draws = np.random.default_rng(seed).integers(len(sample), size=(n_resamples, len(sample)))
    low, high = np.quantile(statistic(sample[draws], axis=-1), [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)


def expanded_interval(values: ArrayLike) -> Interval:
    """Return the expanded percentile interval of a mean (Hesterberg 2014), at 95%.

    Plain percentiles are too narrow for a cohort of ten or twenty, since a resample varies less
    than a new sample would. These are widened as Student's interval is over the normal one.
    """
    sample = differences(values)
    if (n := len(sample)) < 2:
        return _NO_INTERVAL
    reach = np.sqrt(n / (n - 1)) * stats.t.ppf(0.975, n - 1)
    return bootstrap_interval(sample, level=2 * stats.norm.cdf(reach) - 1)


def compare(first: ArrayLike, second: ArrayLike = 0.0, alpha: float = 0.05) -> Comparison:
    """Run the paired t-test, or Wilcoxon's if Shapiro-Wilk rejects or cannot judge normality."""
    change = differences(first, second)
    normality = shapiro(change).p
    if normality >= alpha:
        outcome, interval = paired_t(change), t_interval(change)
        effect, size, bounds = "cohen_dz", cohen_dz(change), cohen_dz_interval(change)
    else:
        outcome, interval = wilcoxon(change), expanded_interval(change)
        effect, size = "rank_biserial", rank_biserial(change)
        # When every subject moves one way, so does every resample: that is no interval.
        mixed = abs(size) < 1
        bounds = bootstrap_interval(change, _rank_biserial, 0.95, 2000) if mixed else _NO_INTERVAL
    return Comparison(
        len(change),
        float(change.mean()) if len(change) else np.nan,
        *interval,
        normality,
        outcome.test,
        outcome.statistic,
        outcome.p,
        effect,
        size,
        *bounds,
    )


def correlate(
    x: ArrayLike, y: ArrayLike, method: Literal["spearman", "pearson"] = "spearman"
) -> Correlation:
    """Correlate two measures of the same subjects. It needs three, and an interval four.

    The interval is Fisher's, with the variance 1.06 / (n - 3) for Spearman's rho. SciPy's p-value
    for rho is 0 for three subjects in order, so up to eight it is counted over all orders.
    """
    pairs = _complete_rows(np.column_stack([x, y]), least_conditions=2)
    n = len(pairs)
    if n < 3 or not np.ptp(pairs, axis=0).all():
        return Correlation(method, np.nan, np.nan, np.nan, np.nan, n)
    if method == "spearman":
        pairs = stats.rankdata(pairs, axis=0)
    exact = stats.PermutationMethod(n_resamples=np.inf) if method == "spearman" and n <= 8 else None
    with warnings.catch_warnings(action="ignore", category=stats.NearConstantInputWarning):
        result = stats.pearsonr(*pairs.T, method=exact)
    r = float(result.statistic)
    low, high = _NO_INTERVAL
    if n > 3 and abs(r) < 1 - 1e-12:
        half = stats.norm.ppf(0.975) * np.sqrt((1.06 if method == "spearman" else 1) / (n - 3))
        low, high = np.tanh(np.arctanh(r) + np.array([-half, half]))
    return Correlation(method, r, float(low), float(high), float(result.pvalue), n)


def bonferroni(p_values: ArrayLike) -> np.ndarray:
    """Multiply by the number of tests. A NaN stays NaN and is not counted as a test."""
    p = np.asarray(p_values, dtype=float)
    return np.minimum(p * np.isfinite(p).sum(), 1.0)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Adjust by Holm's step-down method. A NaN stays NaN and is not counted as a test."""
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p, axis=None)[: np.isfinite(p).sum()]
    adjusted = np.full(p.size, np.nan)
    adjusted[order] = np.maximum.accumulate(p.ravel()[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0).reshape(p.shape)


def _sided(less: float, greater: float, alternative: Alternative) -> float:
    tails = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}
    return float(min(tails[alternative], 1.0))


def _rank_biserial(change: np.ndarray, axis: int) -> np.ndarray:
    zeros = (change == 0).sum(axis=axis, keepdims=True)
    ranks = (stats.rankdata(np.abs(change), axis=axis) - zeros) * (change != 0)
    return (np.sign(change) * ranks).sum(axis=axis) / np.maximum(ranks.sum(axis=axis), 1)


def _complete_rows(scores: ArrayLike, least_conditions: int) -> np.ndarray:
    table = np.asarray(scores, dtype=float)
    if table.ndim != 2 or table.shape[1] < least_conditions:
        raise ValueError(
            f"Need (subjects, conditions) with {least_conditions} conditions or more, "
            f"not shape {table.shape}."
        )
    return table[np.isfinite(table).all(axis=1)]
