"""The lone cell on 3GPP's radio, and on a user's own."""

import gymnasium as gym
import numpy as np
import pytest

import reference
import reference_radio
from helpers import HOLD, batch, hold, slots
from mhgym.bounds import slot_bound
from mhgym.radio import Topology

URBAN = "MultihopCellUrban-v2"
TURNS = reference_radio.TURNS


def expected_rates(point, spacing_m, watts, gains_db, bandwidth_mhz):
    """(4,) for a user in BS1's sector, from the (2, 19, 6) gains of the relays and the sectors."""
    sites = Topology(19, spacing_m / 3**0.5).sites_m @ [1, 1j]
    facing = abs(sites - spacing_m).argmin()
    received = 10 ** (np.array(gains_db) / 10) * np.array(watts)[:, None, None]
    own = received[[1, 1, 0, 0], [0, facing, 0, facing], [0, 3, 0, 3]]
    sinr = own / (received.sum() - own + 10 ** (-19.5) * bandwidth_mhz * 1e6)
    return bandwidth_mhz * np.minimum(0.6 * np.log2(1 + sinr), 4.4) * (sinr >= 10**-1.3), received


def test_an_urban_users_rates_equal_the_reference_and_its_pilot_is_the_pairs():
    env, topology = gym.make(URBAN, users=1).unwrapped, Topology(19, 500 / 3**0.5)
    sites, relays, sides = topology.sites_m @ [1, 1j], topology.relays_m @ [1, 1j], set()
    for seed in range(40):
        env.reset(seed=seed)
        slot, links = (
            env.snapshot(),
            env.simulator._worlds[0].radio.links[0],
        )  # the last user's draws
        point = slot.positions_m[0] @ [1, 1j]
        sides.add(turned := point.real > 250)
        point = 500 - point if turned else point
        gains = reference_radio.gains_db(
            point, sites, relays, links["user_draws"], links["mast_draws"]
        )
        rates, received = expected_rates(point, 500, (10**0.3, 10**1.9), gains, 20)
        assert slot.rate_mbps[0] == pytest.approx(rates[[1, 0, 3, 2]] if turned else rates)
        _, site, sector = np.unravel_index(received.argmax(), received.shape)
        assert sites[site] + 250 * TURNS[sector] == pytest.approx(250)
    assert sides == {False, True}


def test_urban_users_ignore_the_powers_and_the_threads():
    plain, without, threaded = (
        batch(URBAN, 3, **fields) for fields in ({}, {"relay_power_w": 0}, {"threads": 2})
    )
    for envs in (plain, without, threaded) * 5:
        hold(envs)
    assert np.array_equal(plain.snapshot(2).positions_m, without.snapshot(2).positions_m)
    assert not without.snapshot(2).rate_mbps[:, 2:].any()
    assert np.array_equal(plain.observe(), threaded.observe())


def test_the_3gpp_radio_has_defaults_of_its_own():
    config = gym.make("MultihopCell-v2", radio="3gpp", bandwidth_mhz=10.0).unwrapped.config
    assert (config.cell_radius_m * 3**0.5, config.bandwidth_mhz) == (pytest.approx(500), 10)
    watts = [config.bs_power_w, config.relay_power_w]
    assert 10 * np.log10(watts) + 30 == pytest.approx([49, 33])
    assert config.replace(radio="paper").bs_power_w == 10
    with pytest.raises(ValueError, match=r"carrier_ghz must be a number from 0\.5 to 100"):
        gym.make(URBAN, carrier_ghz=0.1)


def test_every_effect_works_on_the_urban_radio():
    env = gym.make(
        URBAN,
        link_block_probability=0.1,
        relay_failure_probability=0.05,
        fading_correlation=0.9,
        queue_deadline_slots=5,
        scheduler="proportional-fair",
    ).unwrapped
    for slot, info in slots(env, 30):
        assert (reference.busy_time(slot) <= 1 + 1e-9).all()
        assert 0 < info["throughput_mbps"] <= slot_bound(slot) + 1e-9


@pytest.mark.filterwarnings("ignore:.*nearly empty")
def test_a_replayed_user_keeps_its_channel_when_it_changes_sectors(tmp_path):
    (tmp_path / "walk.csv").write_text("time,id,x,y\n0,a,249.99,40\n10,a,250.01,40\n")
    env = gym.make(URBAN, trace=tmp_path / "walk.csv", trace_stations=((0, 0), (500, 0))).unwrapped
    env.reset(seed=0)
    before = env.simulator.batch.users["received"][0, 0].copy()
    assert env.snapshot().positions_m[0, 0] < 250
    while not env.step(HOLD)[3]:
        pass
    assert env.snapshot().positions_m[0, 0] > 250
    assert env.simulator.batch.users["received"][0, 0] == pytest.approx(before, rel=0.01)


def lopsided(offsets_m, kind):
    """Its beam leans to one side, so a mirrored or unturned table would show."""
    points = offsets_m @ [1, 1j]
    beam = -np.minimum(12 * (np.angle(points * np.exp(-0.2j), deg=True) / 35) ** 2, 30)
    return -20 - 36 * np.log10(abs(points)) + (beam + 12 if kind == "bs" else beam / 5)


def test_a_users_path_gain_gives_the_rates_of_a_direct_sum():
    env = gym.make("MultihopCell-v2", path_gain=lopsided, shadowing_db=0.0).unwrapped
    env.reset(seed=0)
    slot, topology, spacing_m = env.snapshot(), Topology(), 1000 * 3**0.5
    masts = topology.relays_m @ [1, 1j], topology.sites_m @ [[1], [1j]]
    for point, rates in zip(slot.positions_m @ [1, 1j], slot.rate_mbps, strict=True):
        turned = point.real > spacing_m / 2
        offsets = [((spacing_m - point if turned else point) - each) / TURNS for each in masts]
        gains = [
            lopsided(np.stack([each.real, each.imag], -1), kind)
            for each, kind in zip(offsets, ("relay", "bs"), strict=True)
        ]
        expected = expected_rates(point, spacing_m, (2, 10), gains, 3.84)[0]
        assert rates == pytest.approx(expected[[1, 0, 3, 2]] if turned else expected, abs=0.02)


def test_shadowing_applies_to_a_users_path_gain():
    def received_db(shadowing_db):
        envs = batch("MultihopCell-v2", 10, path_gain=lopsided, shadowing_db=shadowing_db)
        return 10 * np.log10(envs.simulator.batch.users["received"])

    assert (received_db(6.0) - received_db(0.0)).std() == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, kind: np.where(x[:, 0] > 900, np.nan, -90), r"'relay', returned NaN at .*\(9"),
        (lambda x, kind: np.full(len(x), np.inf), "returned infinity"),
        (lambda x, kind: -abs(x), r"must return \(n,\) gains in dB .* shape \(\d+, 2\)"),
        (lambda x, kind: None, "it returned None"),
        (lambda x, kind: -lopsided(x, kind), "minus the path loss"),
        (lambda x: x, "raised TypeError"),
        ("no_such_module:gain", "cannot load the path_gain no_such_module:gain"),
        ("numpy:pi", "path_gain must name a function"),
    ],
)
def test_a_bad_path_gain_is_refused_when_the_environment_is_made(function, message):
    with pytest.raises(ValueError, match=message):
        gym.make("MultihopCell-v2", path_gain=function)
