"""The automatic threshold and the pairing of `avt`, with no shortlist, buffer or early exit."""

import numpy as np

from tests.twins.avt import mode, mode_variance


def transitions(y):
    """Return the positions and sizes of the derivative's plus-to-minus transitions."""
    slope = np.gradient(y)
    at = np.array([i for i in range(1, len(y) - 2) if slope[i] > 0 >= slope[i + 1]])
    sizes = slope[at] - slope[at + 1]
    return at + slope[at] / sizes, sizes


def merged(positions, merge):
    """Return the events, and how many of them were cut out of continuous activity."""
    groups = []
    for position in positions:
        if groups and position - groups[-1][0] <= merge:
            groups[-1].append(position)
        else:
            groups.append([position])
    cut = sum(
        following[0] - group[-1] < 1.1 * np.diff(group).max(initial=0)
        for group, following in zip(groups[:-1], groups[1:], strict=True)  # noqa: RUF007
    )
    return np.array([np.mean(group) for group in groups]), cut


def alternating_cycle(events, values, contrast, sampling, chance):
    """Return the length of two intervals if `values` alternate in runs of six, and else 0."""
    shares, cycles = [], []
    for first in range(len(events) - 6):
        run, own = events[first : first + 7], values[first : first + 6]
        spans = run[2:] - run[:-2]
        if spans.max() <= 1.45 * spans.min():
            odd_number = 2 * np.floor(spans.max() / 2) + 1
            locked = np.abs(spans - odd_number).max() < 0.3
            difference = own[::2].mean() - own[1::2].mean()
            differs = abs(difference) > contrast + sampling * locked
            shares.append((difference / 2) ** 2 / own.var() if differs else 0)
            cycles.append((run[-1] - run[0]) / 3)
    if not shares or len(shares) < 0.15 * (len(events) - 6):
        return 0
    needed = chance + (0.97 - chance) * 2 / np.sqrt(len(shares) + 3)
    return np.average(cycles, weights=shares) if np.mean(shares) > needed else 0


def without_seconds(events, cycle):
    kept = [events[0]]
    for event in events[1:]:
        if event - kept[-1] >= 0.75 * cycle:
            kept.append(event)
    return np.array(kept)


def evidence(cycles, modal, dead, least_near):
    """Return the log-likelihood ratio of a rhythm to events at random after a dead time."""
    wait, n, ratios = modal - dead, len(cycles), [0]
    for factor, chance in ((1.5, 0.29), (1.15, 0.10)) if wait >= 0.15 * dead else ():
        near = np.sum((cycles > dead + wait / factor) & (cycles < dead + wait * factor))
        if (share := (near - 1) / (n - 1)) < least_near:
            break
        far = (n - near) * np.log((1 - share) / (1 - chance)) if near < n else 0
        ratios.append((near - 1) * np.log(share / chance) + far)
    return max(ratios)


def candidates(y, fs, merge, pair):
    """Yield the score, threshold and events of each threshold that finds a rhythm in the peaks."""
    n, (positions, sizes) = len(y), transitions(y)
    largest = max(sizes.max(), transitions(-y)[1].max())
    n_real, ringing = np.sum(sizes > 1e-7 * largest), 2.5 * fs / min(250, 0.45 * fs)
    has_rhythm, clear, complete, kept = False, True, 0, 0
    for threshold in largest / 1.2 ** np.arange(1, 44):
        if kept == (kept := np.sum(sizes > threshold)):
            continue
        found, cut = merged(positions[sizes > threshold], merge)
        if (has_rhythm and kept > 0.6 * n_real) or 1.15 * merge * len(found) > n + merge:
            return
        if len(found) < 3 or cut >= len(found) / 3:
            continue
        clear = clear and np.sum(sizes > threshold / 3) < n_real / 2
        if complete and not clear and len(found) > 1.1 * complete:
            return
        events, dead, sample = found, merge, len(found) / n
        logs = np.log(np.diff(found))
        if pair and (cycle := alternating_cycle(found, logs, 0.1 + sample / 2, 3 * sample, 0.5)):
            events, dead = without_seconds(found, cycle), 0.6 * cycle
        modal = np.exp(mode(np.log(np.diff(events))))
        bunched = not clear and modal - merge < 2.5 * n / n_real
        support = evidence(np.diff(events), modal, dead, 0.7 if bunched else 0.4)
        at_half, _ = merged(positions[sizes > threshold / 2], merge)
        if (
            support <= 0
            or (not clear and (support < 10 or modal < ringing))
            or (support < 10 and len(events) * modal < 0.2 * n)
            or (support < 6 and len(at_half) > 1.2 * len(found))
        ):
            continue
        if clear and len(events) * modal > 0.9 * n:
            complete = len(found)
        has_rhythm = True
        yield mode_variance(events, fs, n) * (modal / (modal - merge)) ** 2, threshold, events


def features(y, events, reach):
    """Return each event's size, width, sign and direction, and the roughness of them all."""
    rows, energies = [], np.zeros(2)
    for event in events:
        taper = np.maximum(1 - ((np.arange(len(y) - 1) + 0.25 - event) / reach) ** 2, 0)
        taper[int(event + reach) + 1 :] = 0
        value, slope = taper * y[:-1], taper * np.diff(y)
        skews = [np.sum(v**3) / np.sum(np.abs(v) ** 3) for v in (value, slope)]
        rows.append([np.log(value @ value), np.log(value @ value / (slope @ slope)), *skews])
        energies += value @ value, slope @ slope
    return np.transpose(rows) / 2, energies[1] / energies[0] / 4


def activations(y, fs, merge=0.06, pair=True):
    """Return the threshold and the events of a filtered trace's peaks; None without a rhythm."""
    if not (scored := list(candidates(y, fs, merge * fs, pair))):
        return None
    _, threshold, events = min(scored, key=lambda candidate: candidate[0])
    reach = max(0.7 * merge * fs, min(0.04 * fs, len(y) / len(events) / 2), 2)
    described, rough = features(y, events, reach)
    artefacts = [12 * rough**4, *[3 * rough**2] * 3]
    for values, artefact in zip(described, artefacts, strict=True) if pair else ():
        if cycle := alternating_cycle(events, values, 0.1, artefact, 0.24):
            return threshold, without_seconds(events, cycle)
    return threshold, events
