"""How far the tissue moves: a small shift adds the mean image's gradient to a frame."""

from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter

HARMFUL = 0.6  # pixels; still hearts give half of it, and twice as much displaces a rotor
_N_FRAMES = 48
_GOLDEN = 0.618034  # frames are picked in such steps, which no rhythm keeps step with
_FINE, _COARSE = 0.8, 3.0  # pixels: the texture lies between these Gaussians, and waves above them
_TILE, _MOST_TILES = 16, 4  # pixels, and tiles along a side: contraction has no one direction
_TEXTURED = 0.5  # of what changes in a tile: with a fainter mean image, motion can't be told
_WELL_FITTED = 1.0  # the variance that a shift explains, over what is left
_LEAST_KNOWN = 0.3  # of the tissue
_RANGE = (0.02, 0.98)  # quantiles of the shift


def picked(n_frames: int) -> np.ndarray:
    """Return the frames by which motion is judged."""
    return np.unique((np.arange(_N_FRAMES) * _GOLDEN % 1 * n_frames).astype(int))


def find_motion(frames: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    """Return the range of the shift around each pixel, or NaN where there is no texture."""
    motion, is_known = np.full(frames.shape[1:], np.nan), np.isfinite(frames).any(axis=0)
    frames = frames[is_used & np.isfinite(frames[:, is_known]).all(axis=1)].astype(np.float32)
    if len(frames) < _N_FRAMES / 8 or min(motion.shape) < _TILE:
        return motion
    frames[:, ~is_known] = 0
    texture = gaussian_filter(frames, (0, _FINE, _FINE)) - gaussian_filter(
        frames, (0, _COARSE, _COARSE)
    )
    image = texture.mean(axis=0)
    patterns = np.array([*np.gradient(image), image])  # the last takes up the heart's own signal
    edges = [np.linspace(0, n, min(n // _TILE, _MOST_TILES) + 1).astype(int) for n in image.shape]
    for tile in product(*(map(slice, own[:-1], own[1:]) for own in edges)):
        changes = (texture[:, *tile] - image[tile]).reshape(len(frames), -1)
        if image[tile].std() <= _TEXTURED * changes.std():
            continue
        design = patterns[:, *tile].reshape(3, -1).T
        fitted = np.linalg.lstsq(design, changes.T)[0]
        along = np.linalg.eigh(np.cov(fitted[:2]))[1][:, -1] @ fitted[:2]
        size = np.ptp(np.quantile(along, _RANGE))
        shifted, rest = (design[:, :2] @ fitted[:2]).var(), (changes.T - design @ fitted).var()
        # A wave round a scar looks a little like a shift, but fits it badly.
        if size < HARMFUL / 2 or shifted > _WELL_FITTED * rest:
            motion[tile] = size
    return np.where(is_known, motion, np.nan)


def typical(motion: np.ndarray, tissue: np.ndarray) -> float:
    """Return the median over the tissue, if enough of it has the texture to tell."""
    is_known = np.isfinite(motion)
    return (
        float(np.median(motion[is_known]))
        if is_known.sum() > _LEAST_KNOWN * tissue.sum()
        else np.nan
    )
