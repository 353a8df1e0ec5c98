"""Settings that each episode draws."""

import numpy as np
import pytest
from scipy import stats

from helpers import batch, make, random_actions, trajectory
from mhgym import make_config

MIXED = "MultihopCellMixed-v1"


@pytest.fixture(scope="module")
def drawn():
    episodes = batch(MIXED, 2000).call("episode_settings")
    for each in episodes:
        each["load"] = each["users"] * np.dot([c["rate_mbps"] for c in each["classes"]], [1, 2]) / 3
    return {name: [each[name] for each in episodes] for name in episodes[0]}


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("users", stats.loguniform(30, 400)),
        ("load", stats.loguniform(10, 50)),
        ("backhaul_mbps", stats.loguniform(8, 60)),
        ("relay_link_mbps", stats.loguniform(2, 16)),
        ("crowd_share", stats.uniform(0.4, 0.5)),
    ],
)
def test_each_setting_follows_its_law(drawn, name, law):
    assert stats.kstest(drawn[name], law.cdf).pvalue > 0.001


def test_crowds_outages_and_blockage(drawn):
    assert np.bincount(drawn["crowds"]) / 2000 == pytest.approx([0, *[0.25] * 4], abs=0.03)
    for name, chance, share in (
        ("relay_failure_probability", 0.01, 1 / 4),
        ("link_block_probability", 1 / 60, 1 / 3),
    ):
        assert set(drawn[name]) == {0, chance}
        assert np.mean(np.array(drawn[name]) > 0) == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_an_episode_is_the_plain_environments_with_those_settings(seed):
    mixed, actions = make(scenario=MIXED), random_actions(40)
    mixed.reset(seed=seed)
    plain = make(scenario="MultihopCell-v1", **mixed.episode_settings())
    plain.reset(seed=seed)
    assert np.array_equal(trajectory(mixed, actions), trajectory(plain, actions))


def test_giving_a_value_stops_its_draw_and_leaves_the_others():
    free, fixed = (batch(MIXED, 5, **fields) for fields in ({}, {"backhaul_mbps": 13}))
    for a, b in zip(free.call("episode_settings"), fixed.call("episode_settings"), strict=True):
        assert a | {"backhaul_mbps": 13} == b != a
    config = make_config(scenario=MIXED)
    assert config.replace(users=50).users_range is None
    assert make_config(config.model_dump(), scenario=MIXED) == config


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("users_range", (400, 30)),
        ("users_range", (1.5, 30)),
        ("load_range_mbps", (0, 30)),
        ("crowds_range", (1, 17)),
        ("crowd_share_range", 0.5),
        ("fading_correlation", 1.1),
        ("queue_deadline_slots", 0),
        ("packet_slots", 0),
        ("link_blocked_share", -1),
        ("scheduler", "max-weight"),
    ],
)
def test_a_value_out_of_range_gets_one_line(name, value):
    with pytest.raises(ValueError, match=rf"^{name} must be [^\n]*, not [^\n]*$"):
        make_config(**{name: value})
