import numpy as np
import pytest

from helpers import batch

SPACING_M = 1000 * 3**0.5


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_a_crowd_forms_at_a_relay_or_anywhere_by_area(share):
    fields = {"users": 1, "crowd_share": 1.0, "crowd_spread_m": 0.0, "crowd_at_relay_share": share}
    users = batch("MultihopCell-v2", 4000, **fields).simulator.batch.users[:, 0]
    spots = users["x_m"] + 1j * users["y_m"]
    at_relay = np.isclose(spots[:, None], [750, SPACING_M - 750])
    assert at_relay.mean(axis=0) == pytest.approx([share / 2] * 2, abs=0.025)
    if share < 1:  # the nearer half of a sector has a quarter of its area
        x = spots[~at_relay.any(axis=1)].real
        assert (np.minimum(x, SPACING_M - x) < SPACING_M / 4).mean() == pytest.approx(
            0.25, abs=0.03
        )
