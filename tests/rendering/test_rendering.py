import copy
import dataclasses

import gymnasium as gym
import numpy as np
import pygame
import pytest
from PIL import Image, ImageColor

from helpers import ENV_ID, HOLD, make, random_actions, trajectory
from mhgym.rendering import draw_frame
from mhgym.rendering.sleep import legend_of
from mhgym.support import palette


def one_user(route, demand_mbps=1.0):
    env = make(users=1)
    env.reset(seed=0)
    changes = {"positions_m": [[600.0, 200.0]], "route": [route], "demand_mbps": [demand_mbps]}
    return dataclasses.replace(env.snapshot(), **{k: np.array(v) for k, v in changes.items()})


@pytest.mark.parametrize(
    ("route", "colour"), [(0, palette.BLUE), (3, palette.ORANGE), (4, palette.GREEN)]
)
def test_a_user_is_drawn_in_its_place_and_its_routes_colour(route, colour):
    assert tuple(draw_frame(one_user(route))[137, 231]) == ImageColor.getrgb(colour)


def test_a_link_is_as_thick_as_its_traffic():
    idle = draw_frame(one_user(-1)).astype(int)
    light, heavy = (
        np.abs(draw_frame(one_user(2, mbps)) - idle)[190:220, 150].sum() for mbps in (5, 15)
    )
    assert heavy / light == pytest.approx(3, rel=0.15)


def test_a_blocked_link_has_a_wall_on_its_own_side():
    clear = one_user(-1)
    blocked = dataclasses.replace(clear, backhaul_share=np.array([1, 0.05]))
    columns = np.flatnonzero((draw_frame(blocked) != draw_frame(clear))[:380].any(axis=(0, 2)))
    assert 360 < columns.min() < columns.max() < 610  # between relay 2 and BS2


@pytest.mark.parametrize(("env_id", "fields"), [("Cell", {}), ("Network", {"sites": 7})])
def test_sleep_waking_and_the_watts_are_drawn(env_id, fields):
    env = gym.make(f"Multihop{env_id}Energy-v2", users=0, **fields).unwrapped
    env.reset(seed=0)
    frames = []
    for move in (1, 0, 0, 2):  # awake, light, deep, waking
        env.step(np.broadcast_to([1] * 4 + [move] * 4, env.action_space.shape))
        frames.append(draw_frame(env.snapshot()))
    for state, (_, colour) in enumerate(legend_of(env.snapshot())[1:], 1):
        pixels = [(frame == ImageColor.getrgb(colour)).all(axis=2).sum() for frame in frames]
        assert pixels[state] > 2000 + max(pixels[:state] + pixels[state + 1 :])
    other = dataclasses.replace(
        env.snapshot(), consumed_power_w=env.snapshot().consumed_power_w + 9
    )
    assert (draw_frame(other) != frames[-1])[:130].any()


def test_a_shut_route_is_not_drawn_as_full():
    def coloured(k21):
        slot = dataclasses.replace(one_user(-1), k=np.array([0.3, 0.3, 0.1, k21]), q=np.ones(6))
        return (draw_frame(slot)[452:548, 100:116] == ImageColor.getrgb(palette.GREEN)).all(axis=2)

    assert coloured(0.1).mean() > 0.9
    assert not coloured(0).any()


def test_a_queues_bar_is_as_long_as_its_backlog():
    def bar(backlog_mbit):
        slot = dataclasses.replace(
            one_user(-1),
            rate_mbps=np.array([[0, 0, 1.0, 0]]),
            backlog_mbit=np.array([backlog_mbit]),
        )
        return (draw_frame(slot)[357, 42:106, 0] < 150).sum()

    assert [bar(0), bar(0.25), bar(0.75), bar(9)] == pytest.approx([0, 16, 48, 64], abs=1)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"users": 0},
        {"users": 5000},
        {"relay_failure_probability": 1},
        {"scenario": "MultihopCellUrban-v2"},
        {"scenario": "bursty", "users": 0},
        {"scenario": "mixed", "queue_deadline_slots": 3},
    ],
)
def test_rendering_shows_each_slot_and_changes_nothing(fields):
    drawn, plain = make(render_mode="rgb_array", **fields), make(**fields)
    drawn.reset(seed=0)
    plain.reset(seed=0)
    first = drawn.render()
    assert np.array_equal(
        trajectory(drawn, random_actions(3)), trajectory(plain, random_actions(3))
    )
    assert (first.shape, first.dtype) == ((576, 640, 3), np.uint8)
    assert not np.array_equal(first, drawn.render())
    assert np.array_equal(copy.deepcopy(drawn).render(), drawn.render())
    drawn.reset(seed=0)
    assert np.array_equal(first, drawn.render())


def test_the_window_and_a_batch_show_the_same_frame():
    human, batch = make(render_mode="human"), gym.make_vec(ENV_ID, 2, render_mode="rgb_array")
    human.reset(seed=1)
    batch.reset(seed=0)
    human.step(HOLD)
    batch.step([HOLD] * 2)
    assert np.array_equal(
        pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1), batch.render()[1]
    )
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    human.step(HOLD)
    human.step(HOLD)
    assert not pygame.display.get_init()


def test_play(cli, tmp_path):
    assert (
        cli(
            "play",
            "--policy",
            "table1",
            "--policy",
            "lookahead",
            "--slots",
            6,
            "--every",
            2,
            "--out",
            "d/x.gif",
        ).status
        == 0
    )
    with Image.open(tmp_path / "d" / "x.gif") as gif:
        assert (gif.size, gif.n_frames) == ((1280, 576), 4)
        left, right = np.split(np.array(gif.convert("RGB"))[60:], 2, axis=1)
    assert np.array_equal(left, right)  # the same users, before any action
    assert cli("play", "--slots", 2).status == 0
    assert cli("play", "--out", "x.mp4").refused(".gif")
    assert cli("play", *["--policy=hold"] * 3).refused("at most two")


def network_slot():
    env = gym.make("MultihopNetwork-v2", sites=7, users=1)
    env.reset(seed=0)
    return env.unwrapped.snapshot()


def changed_place(before, after):
    """The (x, y) of the middle of what differs between two snapshots' maps."""
    rows, columns = np.nonzero((draw_frame(before) != draw_frame(after))[60:645].any(axis=2))
    return np.array([columns.mean(), rows.mean() + 60])


@pytest.mark.parametrize(
    ("field", "low", "high", "y"), [("airtime", 0, 1, 216), ("power_db", -16, 0, 506)]
)
def test_each_transmitter_of_a_network_is_coloured_in_its_own_place(field, low, high, y):
    slot, pixels_per_m = network_slot(), 270 / (3 * 1000 * 3**0.5)
    for pair, transmitter in ((0, 0), (1, 1), (17, 1), (8, 2), (20, 3)):
        values = np.full((21, 4), low)
        before = dataclasses.replace(slot, **{field: values})
        values[pair, transmitter] = high
        station, relay = slot.transmitters_m[pair, transmitter % 2 :: 2]
        # A sector's centroid is 0.577 Rc from its site, toward its relay.
        place_m = relay if transmitter >= 2 else station + (relay - station) * 0.577 / 0.75
        after = dataclasses.replace(slot, **{field: values})
        expected = place_m * (pixels_per_m, -pixels_per_m) + (770, y)
        assert changed_place(before, after) == pytest.approx(expected, abs=3)


def test_a_networks_user_has_its_routes_colour():
    slot = network_slot()
    positions_m, route = slot.positions_m.copy(), np.zeros_like(slot.route)
    positions_m[0], route[0] = (0, 3**0.5 * 250), 5
    frame = draw_frame(dataclasses.replace(slot, positions_m=positions_m, route=route))
    assert tuple(frame[356 - 50, 316]) == ImageColor.getrgb(palette.PURPLE)


@pytest.mark.parametrize("fields", [{"users": 0}, {"relay_failure_probability": 1}], ids=str)
def test_a_network_renders_in_a_window_and_in_a_batch(fields):
    human = gym.make("MultihopNetwork-v2", sites=7, render_mode="human", **fields)
    batch = gym.make_vec("MultihopNetwork-v2", 2, sites=7, render_mode="rgb_array", **fields)
    cell = make(render_mode="human")
    human.reset(seed=1), batch.reset(seed=0), cell.reset()
    human.step(np.zeros((21, 8), int)), batch.step(np.zeros((2, 21, 8), int))
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    human.close()
    assert shown.shape == (704, 960, 3)
    assert np.array_equal(shown, batch.render()[1])
