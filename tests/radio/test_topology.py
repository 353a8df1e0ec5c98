import numpy as np
import pytest

from mhgym.radio import Topology
from mhgym.radio.topology import facing_sector, nearest_site

TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
SPACING_M = 1000 * 3**0.5


def wrapped(topology, offsets_m):
    """The shortest image of each offset, as a complex number, by trying all."""
    shifts = np.array([(a, b) for a in range(-2, 3) for b in range(-2, 3)]) @ topology.period_m
    images = (offsets_m[..., None, :] + shifts) @ [1, 1j]
    return np.take_along_axis(images, abs(images).argmin(axis=-1)[..., None], -1)[..., 0]


def test_the_nearest_site_and_its_sector_equal_brute_force():
    x, y = np.random.default_rng(0).uniform(-5000, 5000, (2, 2000))
    lattice = SPACING_M * np.array([a + b * TURNS[1] for a in range(-6, 7) for b in range(-6, 7)])
    nearest = lattice[abs((x + 1j * y)[:, None] - lattice).argmin(axis=1)]
    a, b, dx, dy = nearest_site(x, y, SPACING_M)
    assert SPACING_M * (a + b * TURNS[1]) == pytest.approx(nearest)
    assert dx + 1j * dy == pytest.approx(x + 1j * y - nearest)
    assert np.array_equal(facing_sector(dx, dy), ((dx + 1j * dy)[:, None] / TURNS).real.argmax(1))


@pytest.mark.parametrize("sites", [7, 19, 37, 61])
def test_all_sites_see_the_same_geometry(sites):
    topology = Topology(sites)
    around = wrapped(topology, topology.sites_m - topology.sites_m[:, None]).round(3)
    assert np.array_equal(np.sort(around), np.tile(np.sort(around[0]), (sites, 1)))
    assert np.sort(around[0]) == pytest.approx(np.sort((topology.sites_m @ [1, 1j]).round(3)))


@pytest.mark.parametrize("sites", [7, 19, 37])
def test_every_pair_is_the_cell_turned_to_its_axis(sites):
    topology = Topology(sites)
    places = topology.transmitters_m
    local = wrapped(topology, places - places[:, :1]) / np.tile(TURNS[:3], sites)[:, None]
    expected = np.tile([0, SPACING_M, 750, SPACING_M - 750], (3 * sites, 1))
    assert local == pytest.approx(expected, abs=1e-6)
    assert topology.locate(places[:, 3])[0].tolist() == list(range(3 * sites))


@pytest.mark.parametrize("sites", [7, 19])
def test_neighbours_are_the_pairs_with_the_nearest_centres(sites):
    topology = Topology(sites)
    axes = np.tile(TURNS[:3], sites) * SPACING_M / 2
    centres = topology.transmitters_m[:, 0] + np.column_stack([axes.real, axes.imag])
    apart = abs(wrapped(topology, centres - centres[:, None]))
    assert np.array_equal(topology.neighbours, np.nonzero(np.isclose(apart, SPACING_M / 2)))
    assert topology.neighbours.shape == (2, 12 * sites)


@pytest.mark.parametrize("sites", [-7, 0, 1, 8, 20])
def test_other_numbers_of_sites_are_refused(sites):
    with pytest.raises(ValueError, match="hexagonal number"):
        Topology(sites)
