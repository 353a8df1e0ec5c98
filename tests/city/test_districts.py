"""Strays in a list of sites, and the way from a whole register to a district."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mhgym.city import CityTooLargeError, load_city, plan, sites
from mhgym.city.districts import dense_district, find_strays
from mhgym.city.pairing import draw_sites

SQUARE = [(0, 0), (600, 0), (600, 600), (0, 610)]


@pytest.mark.parametrize(
    "strays",
    [[], [(9000, 0)], [(6e6, 6e6), (-5000, 300)], [(9000, 0), (9200, 0), (9000, 200)]],
)
@pytest.mark.parametrize(
    "town", [SQUARE, draw_sites(60, 400, 0), [(900 * i, 0) for i in range(4)]], ids=range(3)
)
def test_strays_are_found_alone_and_in_groups(town, strays):
    found = find_strays(np.array([*town, *strays], float))
    assert found.tolist() == [False] * len(town) + [True] * len(strays)


def test_a_stray_is_named_with_its_share_of_the_area_and_the_way_to_leave_it_out(tmp_path):
    """The square has 0.36 km², and the stray adds a triangle of 0.6 by 3.6 km."""
    rows = [f"{x},{y}" for x, y in [*SQUARE[:2], (4200, 300), *SQUARE[2:]]]
    (path := tmp_path / "sites.csv").write_text("\n".join(["Masts", "x,y", *rows]))
    with pytest.warns(UserWarning, match="the site on line 5 lies far .* 75% of the area") as said:
        load_city(sites=path)
    flags = re.search(r"near (\S+),(\S+) --sites-radius-m (\d+)", str(said[0].message))
    *near, radius_m = map(float, flags.groups())
    town = load_city(sites=path, sites_near=near, sites_radius_m=radius_m)
    assert town.layout.sites_m.tolist() == np.array(SQUARE).tolist()


def test_points_are_cropped_too_and_their_strays_have_indices():
    points = [(5e5, 0), *SQUARE, (0, 7e5)]
    with pytest.raises(CityTooLargeError, match="the sites at indices 0 and 5 lie far"):
        _ = load_city(sites=points).radio_map
    assert load_city(sites=points, sites_near=(0, 0), sites_radius_m=605).listed_sites == 2


def test_of_many_strays_the_furthest_are_named():
    points = [*draw_sites(20, 400, 0), *((1e5 * i, 1e5 * i**2) for i in range(1, 11))]
    with pytest.raises(CityTooLargeError, match=r"indices 22, 23, .* 29 and 2 more lie"):
        _ = load_city(sites=points).radio_map


def test_a_dense_district_counts_masts_and_not_rows():
    sparse, dense = draw_sites(80, 900, 0), draw_sites(80, 200, 1) + 30_000
    district = dense_district(np.vstack([np.repeat(sparse, 60, axis=0), dense]))
    apart_m = np.linalg.norm(dense - dense[district.centre - 4800], axis=1)
    assert district.centre >= 4800
    assert 50 <= district.sites == (apart_m <= district.radius_m).sum() <= 54


def write_register():
    """Two operators with a town each, 300 km apart, and one row at 0° north and 0° east."""
    rows = ["id,status,Licence holder (operator),antenna_height,azimuth,lat,lon"]
    for name, count, latitude in (("Big $Co", 70, -33), ("Small", 60, -36)):
        for x, y in draw_sites(count, 120, count) / 1e5:
            status = "on" if len(rows) % 3 else "off"
            rows.append(f"{len(rows)},{status},{name},30,{len(rows) % 2},{latitude + y},{150 + x}")
    Path("register.csv").write_text("\n".join([*rows, "0,on,Small,30,0,0,0"]))


@pytest.mark.parametrize("slow_to_pair", [10, 20_000])
def test_a_list_that_is_too_large_is_drawn_and_its_flags_give_a_district(
    cli, monkeypatch, slow_to_pair
):
    monkeypatch.setattr(sites, "_SLOW_TO_PAIR", slow_to_pair)
    monkeypatch.setattr(sites, "KEPT_PAIRS", 20)
    write_register()
    ran = cli("city", "register.csv", *(["--out", "all.png"] if slow_to_pair == 10 else []))
    assert (ran.status, "their radio map needs" in ran.err) == (1, True)
    assert re.findall("(?m)^column '(.*?)'", ran.out) == ["Licence holder (operator)", "status"]
    assert "'Big $Co' (70), 'Small' (61)" in ran.out
    if slow_to_pair == 10:
        assert ("sites:" not in ran.out, Image.open("all.png").width > 1000) == (True, True)
        return
    flags = " ".join(re.findall(r"(?m)(--sites-.*?)(?:  \(|$)", ran.out))
    ran = cli("city", "register.csv", *shlex.split(flags))
    assert re.search(r"sites: +5\d read in degrees of 131 in all", ran.out)
    assert re.search("unused columns: +'antenna_height', 'azimuth'", ran.out)


def test_a_long_wait_is_announced_with_the_flags_for_a_district(cli, monkeypatch):
    Path("sites.csv").write_text("x,y\n0,0\n300,0\n0,300\n")
    assert "will take" not in cli("city", "sites.csv").err
    monkeypatch.setattr(plan, "_SECONDS_PER_LINK", 0.1)
    # 450 squares within the triangle and 102 along its sides, with 12 links each.
    assert re.search("about 11.0 minutes.*--sites-near 0,0", cli("city", "sites.csv").err)


def test_the_flags_repeat_and_reach_other_commands(cli):
    write_register()
    flags = ["--sites", "register.csv", "--sites-near", "-36,150", "--sites-radius-m", 400]
    flags += ["--sites-where", "status=off", "--sites-where", "azimuth=1"]
    settings = {"sites_near": (-36, 150), "sites_radius_m": 400}
    city = load_city(sites="register.csv", sites_where=["status=off", "azimuth=1"], **settings)
    assert 1 < city.listed_sites <= 10  # a sixth of that town's 60 rows meet both
    ran = cli("eval", *flags, "--policy", "hold", "--episodes", 1, "--slots", 1, "--json")
    assert (ran.status, "azimuth=1" in ran.out) == (0, True)
    assert f" {city.listed_sites} read in degrees" in cli("city", *flags).out
    assert cli("city", "--sites-near", "48,1,11,5").refused("takes two numbers")
