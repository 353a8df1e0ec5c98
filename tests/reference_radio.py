"""TR 38.901's large-scale model, written again in NumPy and sharing no code with the product."""

import numpy as np

TURNS = np.exp(1j * np.pi / 3 * np.arange(6))


def _high_floor(d, h):
    return (max(h - 13, 0) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * np.exp(-d / 150) * (d > 18)


def los_probability(macro, d, h):
    far = np.maximum(d, 18)
    street = 18 / far + np.exp(-far / (63 if macro else 36)) * (1 - 18 / far)
    return street * (1 + macro * _high_floor(d, h))


def path_loss_db(macro, los, d, h, f, h_e=1.0):
    mast = 25 if macro else 10
    log_d, bend = np.log10(np.hypot(d, mast - h)), 4 * (mast - h_e) * (h - h_e) * f * 1e9 / 3e8
    log_bend = np.log10(bend**2 + (mast - h) ** 2)
    if macro:
        near, far = 28 + 22 * log_d, 28 + 40 * log_d - 9 * log_bend
        blocked = 13.54 + 39.08 * log_d + 20 * np.log10(f) - 0.6 * (h - 1.5)
    else:
        near, far = 32.4 + 21 * log_d, 32.4 + 40 * log_d - 9.5 * log_bend
        blocked = 22.4 + 35.3 * log_d + 21.3 * np.log10(f) - 0.3 * (h - 1.5)
    clear = np.where(d <= bend, near, far) + 20 * np.log10(f)
    return np.where(los, clear, np.maximum(clear, blocked))


def antenna_dbi(zenith, azimuth, width=35, peak=11):
    """Table 7.3-1's element, and the ten elements' fields added up one by one."""
    vertical = np.minimum(12 * ((zenith - 90) / 65) ** 2, 30)
    horizontal = np.minimum(12 * (azimuth / width) ** 2, 30)
    phase = np.pi * (np.cos(np.radians(zenith)) - np.cos(np.radians(102)))
    field = sum(np.exp(1j * m * phase) for m in range(10)) / 10**0.5
    return peak - np.minimum(vertical + horizontal, 30) + 20 * np.log10(abs(field))


def gains_db(point, sites, relays, user_draws, mast_draws, f=3.5):
    """(19, 6) from the relays, and (19, 6) from the sectors. Places are complex numbers."""
    indoor, floors, floor, high, depth_a, depth_b, wall = user_draws
    h, depth, building = 1.5, 0.0, 0.0
    if indoor < 0.8:
        h, depth = 1.5 + 3 * int(floor * int(4 + 5 * floors)), 25 * min(depth_a, depth_b)
        share, glass, sigma = (0.7, 23 + 0.3 * f, 6.5) if high < 0.5 else (0.3, 2 + 0.2 * f, 4.4)
        through = share * 10 ** (-glass / 10) + (1 - share) * 10 ** (-(5 + 4 * f) / 10)
        building = 5 - 10 * np.log10(through) + depth / 2 + sigma * wall

    def loss(macro, masts, shadow, sight, clutter):
        d = np.maximum(abs(point - masts), 10)
        los, h_e = sight < los_probability(macro, d - depth, h), np.ones(len(d))
        for i, c in enumerate(_high_floor(d, h) * macro):
            if clutter[i] >= 1 / (1 + c):
                heights = np.arange(12, h - 1, 3)
                h_e[i] = heights[int((clutter[i] - 1 / (1 + c)) / (c / (1 + c)) * len(heights))]
        sigma = np.where(los, 4, 6 if macro else 7.82)
        return path_loss_db(macro, los, d, h, f, h_e) + building - sigma * shadow

    zenith = 90 + np.degrees(np.arctan2(25 - h, np.maximum(abs(point - sites), 10)))
    antenna = antenna_dbi(zenith[:, None], np.angle((point - sites)[:, None] / TURNS, deg=True))
    return (
        5 - loss(False, relays.ravel(), *mast_draws[:, :114]).reshape(19, 6),
        antenna - loss(True, sites, *mast_draws[:, 114:])[:, None],
    )
