"""Radio maps: the computed one against the standard, and users' files with all their faults."""

import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import reference_radio as reference
from mhgym.city import map_file, urban_map
from mhgym.city.map_file import read_map
from mhgym.city.maps import OFF_THE_MAP, map_bytes, square_at
from mhgym.city.pairing import SiteLayout, draw_sites
from mhgym.city.urban_map import compute_map
from mhgym.support import progress

TRIANGLE = SiteLayout.of([np.array([(0, 0), (400.0, 0), (0, 300)])])


def dense_db(radio_map, layout):
    """(P, 4, Q) gains, with -inf for the links that are not kept."""
    gain_db = np.full((4 * layout.pairs, len(radio_map.gain)), -np.inf)
    heard = radio_map.heard[radio_map.region]
    np.put_along_axis(gain_db, heard.T, 10 * np.log10(radio_map.gain.T, dtype=float), axis=0)
    return gain_db.reshape(layout.pairs, 4, -1)


def unshadowed_db(layout, points_m, pair, i, los):
    """The gain from one transmitter and its distance, by the reference's formulas."""
    offset = (points_m - layout.transmitters_m[pair, i]) @ (1, 1j)
    distance, antenna = np.maximum(abs(offset), 10), 5.0
    if i < 2:
        axis = (layout.transmitters_m[pair, 1 - i] - layout.transmitters_m[pair, i]) @ (1, 1j)
        zenith, width = 90 + np.degrees(np.arctan2(23.5, distance)), layout.beam_width_deg[pair, i]
        peak = 11 + 10 * np.log10(35 / width)
        antenna = reference.antenna_dbi(zenith, np.angle(offset / axis, deg=True), width, peak)
    return antenna - reference.path_loss_db(i < 2, los, distance, 1.5, 3.5), distance


def with_line_of_sight(monkeypatch, draw):
    """Fix the draw that decides the line of sight, and leave the shadowing as it is."""
    fields = urban_map._fields().copy()
    fields[..., 0] = draw
    monkeypatch.setattr(urban_map, "_fields", lambda: fields)
    return fields


def test_gains_without_shadowing_are_the_references(monkeypatch):
    with_line_of_sight(monkeypatch, 0.2)[..., 1:] = 0
    layout = SiteLayout.of([draw_sites(6, 300, 1)])
    radio_map = compute_map(layout, 3.5, (0,))
    gain_db, centres = dense_db(radio_map, layout), radio_map.centres_m
    for pair, i in np.ndindex(layout.pairs, 4):
        distance = unshadowed_db(layout, centres, pair, i, True)[1]
        los = reference.los_probability(i < 2, distance, 1.5) > 0.2
        expected = unshadowed_db(layout, centres, pair, i, los)[0]
        assert abs(gain_db[pair, i] - expected).max() < 1e-3


def correlation(radio_map, values, lag):
    """The mean product of (n, Q) values that lie `lag` squares apart along x or y."""
    grid = np.where(radio_map.squares >= 0, values[:, radio_map.squares], np.nan)
    along_x, along_y = grid[..., lag:] * grid[..., :-lag], grid[:, lag:] * grid[:, :-lag]
    return (np.nanmean(along_x) + np.nanmean(along_y)) / 2


@pytest.mark.parametrize(
    ("los", "macro", "micro"), [(True, (4, 37), (4, 10)), (False, (6, 50), (7.82, 13))]
)
def test_shadowing_has_the_standards_spread_and_correlation_distance(
    monkeypatch, los, macro, micro
):
    with_line_of_sight(monkeypatch, -1 if los else 2)
    layout = SiteLayout.of([draw_sites(12, 500, 0)])
    radio_map = compute_map(layout, 3.5, (0,))
    gain_db, centres = dense_db(radio_map, layout), radio_map.centres_m
    one_sector_a_site = np.unique(layout.pair_sites, return_index=True)[1]
    for links, (sigma_db, distance_m) in (
        ([divmod(sector, 2) for sector in one_sector_a_site], macro),
        ([(pair, 2) for pair in range(12)], micro),
    ):
        shadowing = np.array(
            [gain_db[link] - unshadowed_db(layout, centres, *link, los)[0] for link in links]
        )
        assert abs(shadowing.mean()) < 0.15 * sigma_db
        assert shadowing.std() == pytest.approx(sigma_db, rel=0.05)
        lag = round(distance_m / 10)
        kept = correlation(radio_map, shadowing / shadowing.std(), lag)
        assert -10 * lag / np.log(kept) == pytest.approx(distance_m, rel=0.12)
        assert abs(np.corrcoef(shadowing)[np.triu_indices(12, 1)].mean()) < 0.03


def test_line_of_sight_is_drawn_uniformly_and_correlated_over_50_m():
    draws = urban_map._fields()[..., 0]
    assert np.quantile(draws, [0.02, 0.2, 0.5]) == pytest.approx([0.02, 0.2, 0.5], rel=0.1)
    normal = norm.ppf(draws.clip(1e-6, 1 - 1e-6))
    assert (normal[5:] * normal[:-5]).mean() == pytest.approx(np.exp(-1), abs=0.03)


def full_load_sinr_db(radio_map):
    received = radio_map.gain * np.resize([79.4, 79.4, 2.0, 2.0], radio_map.gain.shape[1])
    best = received.max(axis=1)
    return 10 * np.log10(best / (10**-12.2 + received.sum(axis=1) - best))


def test_the_kept_links_leave_out_little_and_the_size_is_foreseen():
    layout = SiteLayout.of([draw_sites(45, 200, 0)])
    kept, whole = compute_map(layout, 3.5, (0,)), compute_map(layout, 3.5, (0,), layout.pairs)
    assert kept.gain.shape[1] == 224 < whole.gain.shape[1] / 1.8
    assert 0 < (full_load_sinr_db(kept) - full_load_sinr_db(whole)).mean() < 0.1
    assert map_bytes(layout.outlines_m[0], 10, layout.pairs) / kept.gain.nbytes == pytest.approx(
        1.1, abs=0.1
    )


def test_the_seed_decides_the_shadowing():
    first, again, other = (compute_map(TRIANGLE, 3.5, (seed,)).gain for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_long_computation_shows_progress(monkeypatch, capsys):
    compute_map(TRIANGLE, 3.5, (0,))
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "_INTERVAL_S", 0.0)
    compute_map(TRIANGLE, 3.5, (0,))
    assert capsys.readouterr().err.startswith("Computing the radio map: 67%, about ")


def power_law_db(layout, origin, square, shape):
    row, column = np.indices(shape)
    centres = np.asarray(origin) + square * (np.stack([column, row], axis=2) + 0.5)
    distance = np.linalg.norm(centres - layout.transmitters_m[:, :, None, None], axis=-1)
    return -40 - 35 * np.log10(distance + 5)


GOOD = {
    "gain_db": power_law_db(TRIANGLE, (-40, -20), 20, (18, 24)),
    "origin_m": (-40, -20),
    "square_m": 20,
}


def saved(tmp_path, **changes):
    arrays = {name: value for name, value in (GOOD | changes).items() if value is not None}
    np.savez(tmp_path / "map.npz", **arrays)
    return tmp_path / "map.npz"


def with_value(value):
    gain_db = GOOD["gain_db"].copy()
    gain_db[1, 2, 3, 4] = value
    return gain_db


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f4", "i2"])
def test_a_position_gets_the_gains_of_its_square(tmp_path, dtype):
    gain_db = np.asfortranarray(GOOD["gain_db"].astype(dtype))
    radio_map = read_map(saved(tmp_path, gain_db=gain_db), TRIANGLE)
    square = square_at(radio_map, 59.9, 60.0)
    assert dense_db(radio_map, TRIANGLE)[..., square] == pytest.approx(gain_db[:, :, 4, 4], 1e-6)
    assert square_at(radio_map, -40.1, 0) == square_at(radio_map, 430, 330) == OFF_THE_MAP


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gain_db": GOOD["gain_db"].reshape(12, 18, 24)}, r"must be \(3, 4, ny, nx\)"),
        ({"gain_db": GOOD["gain_db"][:2]}, "these sites make 3 pairs"),
        ({"gain_db": with_value(np.nan)}, r"NaN in 1 of its 5,184 values, first at \(1, 2, 3, 4\)"),
        ({"gain_db": with_value(np.inf)}, "above 0 dB in 1 of"),
        ({"gain_db": with_value(3)}, "in 1 of .* pair 1's relay_1 at x 50 m and y 50 m"),
        ({"transmitters_m": np.zeros((12, 2))}, r"in shape \(3, 4, 2\)"),
        ({"transmitters_m": np.full((3, 4, 2), np.nan)}, "made for other sites"),
        (
            {"transmitters_m": SiteLayout.of([TRIANGLE.sites_m], 0.3).transmitters_m},
            "another relay_position_rc: 6 of its 12",
        ),
        ({"gain_db": with_value(0)}, "write -inf for no signal"),
        ({"gain_db": 10 ** (GOOD["gain_db"] / 10)}, "linear gains"),
        ({"gain_db": -GOOD["gain_db"]}, "minus the path loss"),
        ({"gain_db": GOOD["gain_db"] - np.inf}, "no transmitter reaches"),
        ({"gain_db": GOOD["gain_db"] + 0j}, "real numbers, not complex128"),
        ({"gain_db": GOOD["gain_db"].swapaxes(2, 3)}, "misses 1 of the 3 sites"),
        ({"origin_m": (5000, 0)}, "misses 3 of the 3 sites: it covers x from 5000 to 5480 m"),
        ({"origin_m": (0, 0, 0)}, "origin_m must be the x and y"),
        ({"origin_m": (np.nan, 0)}, "origin_m must be finite"),
        ({"square_m": 0}, "square_m above 0"),
        ({"square_m": (20, 20)}, "square_m must be one number"),
        ({"square_m": None}, "lacks square_m; it holds gain_db, origin_m"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(ValueError, match=f"map.npz: .*{cause}"):
        read_map(saved(tmp_path, **changes), TRIANGLE)


def test_a_map_is_never_unpickled(tmp_path, monkeypatch):
    path = saved(tmp_path, gain_db=GOOD["gain_db"].astype(object))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(ValueError, match="Python objects"):
        read_map(path, TRIANGLE)
    path.write_bytes(pickle.dumps(GOOD))
    with pytest.raises(ValueError, match=r"no \.npz file"):
        read_map(path, TRIANGLE)


def test_missing_damaged_and_huge_files(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="cannot be read"):
        read_map(tmp_path / "map.npz", TRIANGLE)
    path = saved(tmp_path)
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(tmp_path / "cut.npz", "w") as cut:
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[:1000])
    with pytest.raises(ValueError, match="damaged"):
        read_map(tmp_path / "cut.npz", TRIANGLE)
    monkeypatch.setattr(map_file, "memory_bytes", lambda: 10_000)
    with pytest.raises(ValueError, match="use larger squares"):
        read_map(path, TRIANGLE)


def test_a_map_that_is_upside_down_gives_a_warning(tmp_path):
    layout = SiteLayout.of([draw_sites(12, 500, 0)])
    gain_db = power_law_db(layout, (-1000, -1000), 50, (40, 40))[:, :, ::-1]
    with pytest.warns(UserWarning, match="relays are typically heard best"):
        read_map(saved(tmp_path, gain_db=gain_db, origin_m=(-1000, -1000), square_m=50), layout)


def test_a_large_map_keeps_a_far_pair_that_is_strong_and_warns_if_all_are(tmp_path):
    layout = SiteLayout.of([draw_sites(45, 500, 0)])
    grid = {"origin_m": (-2000, -2000), "square_m": 100}
    gain_db = power_law_db(layout, *grid.values(), (40, 40))
    column, row = ((layout.sites_m[0] + 2000) // 100).astype(int)
    far = np.linalg.norm(layout.transmitters_m[:, 0] - layout.sites_m[0], axis=1).argmax()
    assert far not in read_map(saved(tmp_path, gain_db=gain_db, **grid), layout).kept_pairs[0]
    gain_db[far, 0, row, column] = -80
    assert far in read_map(saved(tmp_path, gain_db=gain_db, **grid), layout).kept_pairs[0]
    gain_db[:] = -100
    with pytest.warns(UserWarning, match=r"would add 3\.\d dB of interference"):
        read_map(saved(tmp_path, gain_db=gain_db, **grid), layout)


def test_a_map_of_received_powers_gives_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="received powers in dBm"):
        read_map(saved(tmp_path, gain_db=GOOD["gain_db"] + 49), TRIANGLE)


def test_swapped_axes_give_a_warning_in_a_small_city_near_the_diagonal(tmp_path):
    layout = SiteLayout.of([np.array([(0, 0), (450.0, 90), (150, 400), (650, 520)])])
    grid = {"origin_m": (-50, -50), "square_m": 10}
    gain_db = power_law_db(layout, *grid.values(), (75, 75))
    read_map(saved(tmp_path, gain_db=gain_db, **grid), layout)
    with pytest.warns(UserWarning, match="with its last two axes swapped"):
        read_map(saved(tmp_path, gain_db=gain_db.swapaxes(2, 3), **grid), layout)


def test_a_map_in_dbw_gives_a_warning_and_one_at_a_low_carrier_does_not(tmp_path):
    """In free space, half of an isotropic antenna's power falls on an endless ground."""
    row, column = np.indices((150, 150)) * 10 - 545
    offsets_m = np.stack([column, row], axis=2) - TRIANGLE.transmitters_m[:, :, None, None]
    heights_m = np.array([25, 25, 10, 10])[:, None, None]
    gain_db = -43.3 - 10 * np.log10((offsets_m**2).sum(axis=-1) + heights_m**2)
    grid = {"origin_m": (-550, -550), "square_m": 10}
    read_map(saved(tmp_path, gain_db=gain_db + 20 * np.log10(3.5 / 0.8), **grid), TRIANGLE)
    with pytest.warns(UserWarning, match="receives 3[89] times the power .* in dBW"):  # 79 W / 2
        read_map(
            saved(tmp_path, gain_db=gain_db + np.where(heights_m > 10, 19, 3), **grid), TRIANGLE
        )


def test_a_map_of_a_square_grid_needs_its_transmitters(tmp_path):
    layout = SiteLayout.of([np.array([(0, 0), (300.0, 0), (300, 300), (0, 300)])])
    gain_db = power_law_db(layout, (-40, -20), 20, (18, 24))
    with pytest.warns(UserWarning, match="rounding decides which of them pair"):
        read_map(saved(tmp_path, gain_db=gain_db), layout)
    path = saved(tmp_path, gain_db=gain_db, transmitters_m=layout.transmitters_m.round())
    read_map(path, layout.shifted(np.array([0.1, 0.1])))
    diagonal = layout.length_m > 400
    others = np.where(
        diagonal[:, None], np.setdiff1d(range(4), layout.pair_sites[diagonal]), layout.pair_sites
    )
    with pytest.raises(ValueError, match="other pairs of them: 4 of its 20 transmitters_m"):
        read_map(path, replace(layout, pair_sites=others))
