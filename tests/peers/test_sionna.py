"""TR 38.901's path loss and line-of-sight probability, against Sionna's."""

from itertools import product

import numpy as np
import pytest
import torch
from sionna.phy import config
from sionna.phy.channel.tr38901 import PanelArray, UMaScenario, UMiScenario

from mhgym.radio import tr38901

MODELS = {"UMa": (tr38901.UMA, UMaScenario, 25.0), "UMi": (tr38901.UMI, UMiScenario, 10.0)}
USERS = list(product(np.geomspace(10, 5000, 40), np.arange(1.5, 23, 3)))  # distance and height


def sionnas(name, carrier_ghz, line_of_sight):
    """Its scenario of one base station and the users, all outdoors."""
    config.seed = 0
    _, scenario_type, mast_m = MODELS[name]
    array = PanelArray(1, 1, "single", "V", "omni", carrier_ghz * 1e9, precision="double")
    scenario = scenario_type(carrier_ghz * 1e9, "low", array, array, "downlink", precision="double")
    users = torch.tensor([[(distance_m, 0.0, height_m) for distance_m, height_m in USERS]])
    mast = torch.tensor([[(0.0, 0.0, mast_m)]], dtype=users.dtype)
    scenario.set_topology(
        ut_loc=users,
        bs_loc=mast,
        ut_orientations=torch.zeros_like(users),
        bs_orientations=torch.zeros_like(mast),
        ut_velocities=torch.zeros_like(users),
        in_state=torch.zeros(users.shape[:2], dtype=torch.bool),
        los=line_of_sight,
    )
    return scenario


@pytest.mark.parametrize("name", MODELS)
def test_line_of_sight_probability(name):
    theirs = sionnas(name, 6.0, True).los_probability.numpy().ravel()
    ours = [tr38901.los_probability(MODELS[name][0], *user) for user in USERS]
    assert ours == pytest.approx(np.minimum(theirs, 1), abs=1e-6)


@pytest.mark.parametrize("line_of_sight", [True, False])
@pytest.mark.parametrize("carrier_ghz", [0.5, 3.5, 6.0, 28.0, 100.0])
@pytest.mark.parametrize("name", MODELS)
def test_path_loss(name, carrier_ghz, line_of_sight):
    """Sionna's speed of light is exact and the standard's 3e8 m/s, which makes up to 0.006 dB."""
    theirs = sionnas(name, carrier_ghz, line_of_sight).basic_pathloss.numpy().ravel()
    for (distance_m, height_m), expected in zip(USERS, theirs, strict=True):
        # In UMa, Sionna draws the environment's height for users above 13 m.
        heights_m = [1.0, *np.arange(12, height_m - 1, 3)] if name == "UMa" else [1.0]
        link = MODELS[name][0], line_of_sight, distance_m, height_m, carrier_ghz
        ours = [tr38901.path_loss_db(*link, clutter_m) for clutter_m in heights_m]
        assert pytest.approx(expected, abs=0.01) in ours, (distance_m, height_m)
