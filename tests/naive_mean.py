"""A slow, obvious twin of the model for the mean: dense matrices, and a search that tries every event at every time.

The search has the line, steps, kinks, shocks, spikes, gaps, one change of scale and a first-order autoregression. The
regression has the trend and a season too. Nothing of ours is imported.
"""

import numpy as np

DECAYS = (3.0, 6.0, 12.0, 24.0)


def column(event, n):
    kind, time, decay = event
    since = np.arange(n) - time
    if kind == "curve":  # monic on -1 to 1, and orthogonal to all lower degrees; `decay` is its degree
        basis, triangle = np.linalg.qr(np.vander((2 * since + 1) / n - 1, decay + 1, increasing=True))
        return basis[:, -1] * triangle[-1, -1]
    if kind == "shock":
        return (since >= 0) * np.exp(-np.abs(since) / decay)
    return {"level": since >= 0, "slope": np.maximum(since, 0), "spike": since == 0}[kind].astype(float)


def design(events, n):
    return np.column_stack([np.ones(n), np.arange(n), *(column(event, n) for event in events)])


def whitening(taps, present):
    """The matrix that turns noise into innovations, with each missing value replaced by its forecast."""
    n = len(present)
    filled = np.eye(n)
    innovations = np.zeros((n, n))
    for t in range(n):
        forecast = -sum(tap * filled[t - lag] for lag, tap in enumerate(taps) if 0 < lag <= t)
        if not present[t]:
            filled[t] = forecast
        innovations[t] = filled[t] - forecast
    return innovations


def cosines(n, count):
    return np.sqrt(2 / n) * np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, count + 1)) / n)


def regress(x, events, taps, weights, trend_precisions=(), period=1):
    """The events' sizes and their precisions, by generalised least squares with these weights for the innovations.

    The trend's cosines have normal priors, and each phase of the period has a level of its own.
    """
    n = len(x)
    white = np.sqrt(weights)[:, None] * whitening(taps, ~np.isnan(x))
    phases = np.arange(n)[:, None] % period == np.arange(1, period)
    columns = white @ np.c_[design(events, n), phases, cosines(n, len(trend_precisions))]
    prior = np.diag(np.r_[np.zeros(columns.shape[1] - len(trend_precisions)), trend_precisions])
    covariance = np.linalg.inv(columns.T @ columns + prior)
    sizes = covariance @ columns.T @ white @ np.nan_to_num(x)
    own = slice(2, 2 + len(events))
    return sizes[own], 1 / np.diag(covariance)[own]


def exact_whitening(phi, present):
    """For a stationary AR(1) at the times that are present: its matrix, and the log-determinant of its covariance."""
    times = np.flatnonzero(present)
    root = np.linalg.cholesky(phi ** np.abs(times[:, None] - times) / (1 - phi**2))
    return np.linalg.inv(root), 2 * np.log(np.diag(root)).sum()


def _scale_change(innovations, price):
    """The deviance of the innovations, and the place of the best change of scale or None."""
    n = len(innovations)
    sums = np.cumsum(innovations**2)
    cuts = np.arange(12, n - 12)
    early = cuts * np.log(sums[cuts - 1] / cuts)
    late = (n - cuts) * np.log((sums[-1] - sums[cuts - 1]) / (n - cuts))
    none = n * np.log(sums[-1] / n)
    best = (early + late).argmin()
    return min((none, None), (early[best] + late[best] + price, cuts[best]), key=lambda pair: pair[0])


def _descend(x, phi):
    """Add, drop or exchange one event at a time, while that lowers the objective."""
    n = len(x)
    present = ~np.isnan(x)
    white, determinant = exact_whitening(phi, present)
    price = 3 + 2 * np.log(n) + 60 / n
    times = np.flatnonzero(present)
    pool = [("spike", t, 0) for t in times] + [(kind, t, 0) for kind in ("level", "slope") for t in times[3:-3]]
    pool += [("shock", t, decay) for t in times[3:-3] for decay in DECAYS]
    prices = np.array([price + 3 * (kind == "shock") for kind, _, _ in pool])
    columns = white @ np.column_stack([column(event, n) for event in pool])[present]
    line = white @ design([], n)[present]
    target = white @ x[present]

    def options(chosen):
        """Those events alone, and with the best one more, each with its objective and innovations."""
        basis = np.linalg.qr(np.column_stack([line, columns[:, chosen]]))[0]
        left = target - basis @ (basis.T @ target)
        free = columns - basis @ (basis.T @ columns)
        gains = (left @ free) ** 2 / ((free**2).sum(axis=0) + 1e-6)
        best = (len(left) * np.log(left @ left - gains) + prices).argmin()
        more = left - free[:, best] * (left @ free[:, best]) / (free[:, best] @ free[:, best] + 1e-6)
        for events, innovations in ((chosen, left), ([*chosen, best], more)):
            deviance, cut = _scale_change(innovations, price + 2)
            yield deviance + determinant + prices[events].sum(), events, cut

    best = (np.inf, [], None)
    while True:
        chosen = best[1]
        subsets = [chosen, *(chosen[:i] + chosen[i + 1 :] for i in range(len(chosen)))]
        found = min((option for subset in subsets for option in options(subset)), key=lambda option: option[0])
        if found[0] > best[0] - 1e-6:
            changes = [pool[i][:2] for i in chosen] + ([] if best[2] is None else [("variance", times[best[2]])])
            return best[0], sorted(changes, key=lambda change: change[1])
        best = found


def changes(x):
    """The kind and time of each change, under the autoregression that does best."""
    return min((_descend(x, phi) for phi in (0.0, 0.3, 0.6, 0.9)), key=lambda found: found[0])[1]
