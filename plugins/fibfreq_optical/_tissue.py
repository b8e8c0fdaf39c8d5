"""Which pixels carry a signal, which are saturated, and which are tissue.

Brightness alone would cut the dim rim off a frame that is full of tissue, and would find nothing
in a normalised movie. Signal alone would lose an infarct, and keep light scattered in the bath.
"""

import numpy as np
from scipy import ndimage

from fibfreq_xr._shared.spelling import argument

from ._survey import Survey

_SIGNIFICANT = 4.0  # standard errors of correlation, which 1 in 30,000 pixels of noise reaches
_FAINT = 1.5  # standard errors, which the median of a patch of noise does not reach
_SMOOTHEST_NOISE = 0.9  # correlation from one bin to the next, as after a low-pass at 20 Hz
_SOLID = 0.25  # share of coherent pixels amid coherent ones, which chance does not reach
_TWO_LEVELS = 0.75  # share of an image's variance between dark and bright; a ramp has just this
_LIT = 0.1  # of the way from the dark level to the bright
_SCATTER = 0.15  # of the tissue's amplitude; a weaker signal in the dark is scattered light
_ISLAND = 0.05  # of the largest piece's area
_FEWEST_PIXELS = 9  # in the largest piece, unless that is half of the frame
_FULL_SCALE = 0.005  # how far below a power of two a camera's range ends, as 255 or 65,520 do
_FEWEST_BITS = 8
CLIPPED, _STUCK = 0.1, 0.5  # shares of the frames at the ceiling: see `find_saturated`
TOUCHING = np.ones((3, 3), dtype=bool)


def find_active(survey: Survey) -> np.ndarray:
    """Return the pixels with a signal: those that move with their neighbours."""
    correlations = survey.correlations()
    n_neighbours = np.isfinite(correlations).sum(axis=(0, 1))
    # Noise that has been filtered in time correlates more by chance (Bartlett's formula).
    memory = np.minimum(survey.smoothness() ** 2, _SMOOTHEST_NOISE**2)
    chance = np.sqrt(np.maximum(n_neighbours, 1) * (1 + memory) / (1 - memory) / survey.n_bins)
    scores = np.nansum(correlations, axis=(0, 1)) / chance
    coherent = scores > _SIGNIFICANT
    # The dim rim of a noisy heart fails pixel by pixel, but as a whole it is not just noise.
    patches, count = ndimage.label(~coherent & (survey.variance > 0))
    typical = ndimage.median(scores, patches, np.arange(count + 1))
    coherent |= (patches > 0) & (typical > _FAINT)[patches]
    inner = ndimage.binary_erosion(coherent, TOUCHING, border_value=1)
    if inner.sum() > _SOLID * coherent.sum():
        return coherent
    # The pixels are too far apart to move together, so all but white noise counts.
    return coherent | _lasts(survey)


def _lasts(survey: Survey) -> np.ndarray:
    """Return the pixels in which one bin tells something of the next."""
    return abs(survey.smoothness()) > _SIGNIFICANT / np.sqrt(survey.n_bins)


def find_saturated(survey: Survey) -> np.ndarray:
    """Return the pixels that spend too long at the movie's highest value.

    That value is surely the camera's limit if it ends a range of whole bits. Any other may be the
    baseline of a movie without noise, so it counts only where a few pixels stick to it.
    """
    ceiling = survey.peak.max()
    share = np.where(survey.peak == ceiling, survey.share_at_peak, 0)
    if is_full_scale(ceiling):
        return share >= CLIPPED
    stuck = share >= _STUCK
    others = ~stuck & (survey.variance > 0)
    return stuck & (stuck.sum() < others.sum())


def is_full_scale(ceiling: float) -> bool:
    if not (0 < ceiling < np.inf and ceiling == round(ceiling)):
        return False
    return bool(ceiling >= (1 - _FULL_SCALE) * 2 ** max(int(ceiling).bit_length(), _FEWEST_BITS))


def find_tissue(
    survey: Survey, active: np.ndarray, saturated: np.ndarray, fills_ground: bool
) -> np.ndarray:
    tissue = _without_islands(_by_brightness(survey, active, fills_ground) | saturated)
    # The frame's edge is repeated, so that closing does not eat into tissue that reaches it.
    closed = ndimage.binary_closing(np.pad(tissue, 2, "edge"), TOUCHING)[2:-2, 2:-2]
    tissue = ndimage.binary_fill_holes(closed)
    if tissue.sum() < min(_FEWEST_PIXELS, tissue.size / 2):
        raise ValueError(
            "The mask is empty: no part of the movie has a signal or stands out as bright. Pass "
            f"a mask of your own, or {argument('mask', None)} to keep every pixel."
        )
    return tissue


def _by_brightness(survey: Survey, active: np.ndarray, fills_ground: bool) -> np.ndarray:
    """Correct `active` by the mean image, if that shows bright tissue on a dark ground."""
    image = survey.mean
    bright = bright_part(image)
    if bright is None:
        return active
    if not active.any():
        return bright
    if active[bright].mean() < active[~bright].mean() / 2:  # the signal is in the dark part
        return active
    dark_level, bright_level = np.nanmedian(image[~bright]), np.median(image[bright])
    lit = image > dark_level + _LIT * (bright_level - dark_level)
    if fills_ground:  # one signal all over the dark part is light, however strong
        return bright | (active & lit)
    # Noise does not last from one bin to the next, so `lagged` is the power of the signal alone.
    strong = _lasts(survey) & (survey.lagged > _SCATTER**2 * np.median(survey.lagged[bright]))
    return bright | (active & (lit | strong))


def bright_part(image: np.ndarray) -> np.ndarray | None:
    """Split an image by Otsu's rule, unless it has no two distinct levels."""
    values = np.sort(image[np.isfinite(image)])
    if len(values) < 2 * _FEWEST_PIXELS:
        return None
    values = values.clip(values[_FEWEST_PIXELS - 1], values[-_FEWEST_PIXELS])  # hot pixels
    if values[0] == values[-1]:
        return None
    centred = values - values.mean()
    n_dark = np.arange(1, len(values))
    between = np.cumsum(centred)[:-1] ** 2 / (n_dark * (len(values) - n_dark))
    if between.max() <= _TWO_LEVELS * centred.var():
        return None
    return image > values[between.argmax()]


def _without_islands(pixels: np.ndarray) -> np.ndarray:
    labels, _ = ndimage.label(pixels, TOUCHING)
    areas = np.bincount(labels.ravel())
    areas[0] = 0
    return pixels & (areas >= _ISLAND * areas.max())[labels]
