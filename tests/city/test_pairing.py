"""Sites and their pairs, against the lattice, brute force and cases worked on paper."""

import csv
import itertools

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.distance import pdist

from mhgym.city.pairing import SiteLayout, distinct_sites, draw_districts, draw_sites, has_ties
from mhgym.radio.topology import Topology
from mhgym.traces.projection import Projection


def layout_of(sites):
    return SiteLayout.of([np.array(sites, float)])


def edges(layout):
    return set(map(tuple, layout.pair_sites.tolist()))


def nearest_neighbours(sites, spacing):
    pairs = itertools.combinations(range(len(sites)), 2)
    return {pair for pair, apart in zip(pairs, pdist(sites), strict=True) if apart < 1.1 * spacing}


def test_a_lattice_yields_the_lattices_pairs_relays_beams_and_neighbours():
    lattice = Topology(37, 500 / 3**0.5)
    layout = layout_of(lattice.sites_m)
    assert edges(layout) == nearest_neighbours(lattice.sites_m, 500)
    central = np.flatnonzero(layout.pair_sites[:, 0] == 0)
    relays = layout.transmitters_m[central, 2]
    assert np.linalg.norm(relays[:, None] - lattice.relays_m[0], axis=2).min(axis=0).max() < 1e-9
    assert layout.beam_width_deg[central] == pytest.approx(35)
    assert layout.element_gain_dbi[central] == pytest.approx(11)
    assert np.bincount(layout.neighbours[0])[central].tolist() == [4] * 6


def test_a_rectangular_patch_of_a_lattice_in_whole_metres_gains_no_pairs_at_its_border():
    sites = np.rint([(500 * i + 250 * (j % 2), 433.0127 * j) for i in range(4) for j in range(5)])
    assert edges(layout_of(sites + np.array([320_000, 5_812_000]))) == nearest_neighbours(
        sites, 500
    )


@pytest.mark.parametrize("seed", range(3))
def test_pairs_by_brute_force(seed):
    """An edge is Delaunay's if its widest angles on the two sides add up to less than 180°."""
    sites = np.random.default_rng(seed).random((25, 2)) * 3000
    places, expected = sites @ (1, 1j), set()
    for a, b in itertools.combinations(range(25), 2):
        others = np.delete(places, [a, b])
        seen = np.angle((places[a] - others) / (places[b] - others), deg=True)
        if max(seen.max(), 0) - min(seen.min(), 0) < 180 and abs(seen).max() < 119.7:
            expected.add((a, b))
    assert edges(layout_of(sites)) == expected


def test_beams_of_a_right_triangle():
    layout = layout_of([(0, 0), (400, 0), (0, 300)])
    assert layout.pair_sites.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert layout.azimuth_deg[2] == pytest.approx([143.13, 323.13], abs=0.01)
    assert layout.half_angles_deg[0, 0] == pytest.approx([135, 45])
    assert layout.beam_width_deg == pytest.approx(65)
    assert layout.element_gain_dbi == pytest.approx(8.31, abs=0.01)
    assert layout.transmitters_m[0, :, 0] == pytest.approx([0, 400, 173.2, 226.8], abs=0.01)


@pytest.mark.parametrize(("spokes", "width_deg"), [(4, 52.5), (8, 26.25), (12, 20)])
def test_a_beam_follows_the_angle_that_it_covers(spokes, width_deg):
    rim = 500 * np.exp(2j * np.pi * np.arange(spokes) / spokes)
    layout = layout_of([(0, 0), *zip(rim.real, rim.imag, strict=True)])
    assert layout.beam_width_deg[layout.pair_sites == 0] == pytest.approx([width_deg] * spokes)


@pytest.mark.parametrize("wobble_m", [0, 1e-9, 20])
def test_a_line_of_sites_pairs_with_its_neighbours_and_has_an_area(wobble_m):
    layout = layout_of([(0, 0), (1000, 1000 + wobble_m), (300, 300 - wobble_m), (2000, 2000)])
    assert edges(layout) == {(0, 2), (1, 2), (1, 3)}
    assert layout.neighbours.T.tolist() == [[0, 1], [1, 0], [1, 2], [2, 1]]
    assert (layout.borders[0] @ (1400, 1600, 1) < 0).all()


def test_two_sites_serve_the_cells_rhombus():
    layout = layout_of([(0, 0), (600, 0)])
    corners = sorted(layout.outlines_m[0].round().tolist())
    assert corners == [[0, 0], [300, -173], [300, 173], [600, 0]]
    assert layout.neighbours.shape == (2, 0)


@pytest.mark.parametrize("count", [2, 3, 19, 100])
def test_drawn_sites_keep_their_distance_and_the_lattices_density(count):
    for seed in range(5):
        sites = draw_sites(count, 500, seed)
        assert pdist(sites).min() >= 300
        assert np.pi * (sites**2).sum(axis=1).max() <= count * 500**2 * 3**0.5 / 2
    assert np.array_equal(sites, draw_sites(count, 500, 4))


def test_districts_are_their_seeds_layouts_side_by_side():
    both = SiteLayout.of(draw_districts(7, 500, [3, 4]))
    first, second = (layout_of(draw_sites(7, 500, seed)) for seed in (3, 4))
    assert both.length_m == pytest.approx(np.hstack([first.length_m, second.length_m]))
    assert both.sites_m[7:, 0].min() - both.sites_m[:7, 0].max() >= 3000


def test_merging_does_not_swallow_a_whole_street():
    street = np.column_stack([np.arange(6) * 40.0, np.zeros(6)])
    assert distinct_sites(street).tolist() == [0, 2, 4]
    assert distinct_sites(np.array([(0, 0), (0, 0), (50.0, 0)])).tolist() == [0, 2]


def test_melbourne(public_data):
    with (public_data / "sites" / "melbourne.csv").open() as file:
        degrees = np.array([row[1:3] for row in list(csv.reader(file))[1:]], float)
    sites = Projection.around(degrees).to_metres(degrees)
    layout = layout_of(sites[distinct_sites(sites)])
    assert (len(sites), len(layout.sites_m), layout.pairs) == (125, 87, 224)


@pytest.mark.parametrize(
    "sites",
    [
        np.indices((3, 3)).reshape(2, -1).T * (400.0, 400),
        np.indices((2, 2)).reshape(2, -1).T * (500.0, 350),
        np.indices((2, 3)).reshape(2, -1).T * (900.0, 200),
        np.array([(0, 0), (1000.0, 0), (200, 100), (800, 100)]),  # both diagonals are too flat
        np.array([(0, 0), (400.0, 0), (0, 400), (400, 401)]),
        np.array([(0, 0), (400.0, 0), (900, 0)]),
        Topology(19, 300).sites_m,
        draw_sites(30, 500, 0),
    ],
)
def test_ties_are_where_a_tremor_changes_the_pairs(sites):
    tremors = np.random.default_rng(0).normal(0, 1e-4, (20, *sites.shape))
    pairings = {frozenset(edges(layout_of(sites + each))) for each in tremors}
    assert has_ties(sites) == (len(pairings) > 1)


@pytest.mark.parametrize("seed", range(5))
def test_drawn_sectors_stay_within_the_users_area(seed):
    layout = layout_of(np.random.default_rng(seed).random((6, 2)) * 1000)
    corners = layout.sectors_m.reshape(-1, 2)
    middle = layout.outlines_m[0].mean(axis=0)
    assert (
        Delaunay(layout.outlines_m[0]).find_simplex(corners + 1e-6 * (middle - corners)) >= 0
    ).all()
