"""What the compiled network keeps beside its pairs' own records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.config import NetworkConfig
from mhgym.layout import NETWORK_OBSERVATION_SIZE, RELAY1, ROUTES, TRANSMITTERS, Floats
from mhgym.mmkp.queue import USER_BITS
from mhgym.model.parameters import CELL_BYTES, bytes_of_users, check_memory, empty_batch, new_params
from mhgym.model.propagation import uses_power_law
from mhgym.model.state import GENERATED, Batch, Records
from mhgym.radio.links import HEARD_LINKS, HEARD_STEPS, RELAYS
from mhgym.radio.power_law import facing_sectors
from mhgym.radio.topology import PAIRS_PER_SITE, SECTORS, Topology
from mhgym.support.simd import LANES

LAYOUT = np.dtype(
    [
        ("tiers", "i8"),
        ("pairs", "i8"),
        ("spacing_m", "f8"),
        ("idle_activity", "f8"),
        ("power_w", "f8", TRANSMITTERS),  # the maxima
    ],
    align=True,
)

# A user as it arrives. It keeps its place while its flow lasts, whichever pair serves it.
TERMINAL = np.dtype(
    [
        ("id", "i8"),
        ("site", "i8"),  # the nearest
        ("demand_mbps", "f8"),
        ("priority", "f8"),
        ("received", "f8", TRANSMITTERS),  # from its pair at full power, over the noise
        ("x_m", "f8"),  # in its pair's frame
        ("y_m", "f8"),
        ("offset_m", "f8", 2),  # from its site
    ],
    align=True,
)

_WORKSPACE_BYTES = 8 * (7 * ROUTES + 1)  # for each user, as one pair may gather them all


class NetworkBatch(NamedTuple):
    """B networks of S sites, P pairs and N users. Pair p of network b is cell bP + p.

    A user has L links: from the 114 relays, and then from the `audible` sectors. Rows of L single-
    precision numbers are padded with zeros to whole vectors.
    """

    pairs: Batch  # its users are (B, N), sorted by pair; its flows and rings go by terminal
    layout: Records  # (1,) LAYOUT
    sites_m: Floats  # (S, 2)
    site_of_residue: NDArray[np.int64]  # (S,)
    audible: NDArray[np.uint32]  # (L − 114,) the sectors, as 6s + d, that the radio lets users hear
    heard: NDArray[np.uint32]  # (S, L) the transmitter, as 4p + i, of each link of a site's users
    terminals: Records  # (B, N) TERMINAL
    received: NDArray[np.float32]  # (B, N, L) at full power over the noise; 0 from its own pair
    pair_of: NDArray[np.int32]  # (B, N) each terminal's pair
    lost: Floats  # (B, N) the backlog of the flow that has just ended in each place
    members: NDArray[np.int32]  # (B, N) the terminals, sorted by pair
    starts: NDArray[np.int64]  # (B, P + 1) where each pair's users begin
    power_moves: Floats  # (BP, 4) in [-1, 1]: the next change of the powers, in steps
    power_db: Floats  # (BP, 4) below the maximum
    load: Floats  # (B, 4P) a_t·p_t of each transmitter, as a share of its maximum
    heard_load: NDArray[np.float32]  # (B, S, L) the same, in the order of each site's links
    pending_harm: NDArray[np.float32]  # (threads, S, L) scratch space for one pair's charges
    pending_sites: NDArray[np.uint8]  # (threads, S and padding) 1 where that holds any
    heard_harm: Floats  # (threads, B, S, L) what each thread has added up so far
    harm_mbps: Floats  # (BP, 4)
    benefit_mbps: Floats  # (BP, 4) what the pair itself gains for a neper of each power
    radiated_w: Floats  # (BP,) the pair's mean power in the access band, with its pilots


def check_size(config: NetworkConfig, networks: int, threads: int, tally: bool) -> None:
    """Refuse networks that would not fit in memory, before anything is built."""
    each_user = TERMINAL.itemsize + 4 * HEARD_LINKS + 16 + _WORKSPACE_BYTES * threads // networks
    pair = CELL_BYTES + bytes_of_users(config, config.users, tally) + config.users * each_user
    site = PAIRS_PER_SITE * pair + 8 * HEARD_LINKS * (threads + 8)
    many = f"num_envs={networks:,} of " * (networks > 1)
    subject = f"{many}sites={config.sites:,} with {config.users:,} users a pair"
    check_memory(networks * config.sites, site, subject, "such sites in all")
    if config.pairs * config.users >= 1 << USER_BITS:
        raise ValueError(f"{subject} has more users than the solver's {(1 << USER_BITS) - 1:,}")


def new_networks(
    config: NetworkConfig, topology: Topology, networks: int, threads: int, tally: bool
) -> NetworkBatch:
    pairs, sites = topology.pairs, topology.sites
    users, cells = (networks, pairs * config.users), networks * pairs
    params = new_params(config, GENERATED, version=1)
    power_w = np.repeat([config.bs_power_w, config.relay_power_w], 2)
    layout = (topology.tiers, pairs, topology.spacing_m, config.idle_activity, power_w)
    audible = facing_sectors() if uses_power_law(config) else np.arange(RELAYS)
    links = RELAYS + len(audible)
    row = -(-links // LANES) * LANES
    return NetworkBatch(
        pairs=empty_batch(config, params, cells, users, NETWORK_OBSERVATION_SIZE, tally),
        layout=np.array([layout], LAYOUT),
        sites_m=topology.sites_m,
        site_of_residue=topology.site_of_residue,
        audible=audible.astype(np.uint32),
        heard=_heard_transmitters(topology, audible),
        terminals=np.zeros(users, TERMINAL),
        received=np.zeros((*users, row), np.float32),
        pair_of=np.zeros(users, np.int32),
        lost=np.zeros(users),
        members=np.zeros(users, np.int32),
        starts=np.zeros((networks, pairs + 1), np.int64),
        power_moves=np.zeros((cells, TRANSMITTERS)),
        power_db=np.zeros((cells, TRANSMITTERS)),
        load=np.zeros((networks, TRANSMITTERS * pairs)),
        heard_load=np.zeros((networks, sites, row), np.float32),
        pending_harm=np.zeros((threads, sites, row), np.float32),
        pending_sites=np.zeros((threads, sites + 128), np.uint8),
        heard_harm=np.zeros((threads, networks, sites, links)),
        harm_mbps=np.zeros((cells, TRANSMITTERS)),
        benefit_mbps=np.zeros((cells, TRANSMITTERS)),
        radiated_w=np.zeros(cells),
    )


def _heard_transmitters(topology: Topology, audible: NDArray[np.int64]) -> NDArray[Any]:
    steps = topology.steps[:, None, None] + HEARD_STEPS[:, None]
    pair, side = topology.pair_of(steps, np.arange(SECTORS))
    stations = (TRANSMITTERS * pair + side).reshape(topology.sites, -1)
    return np.hstack([stations + RELAY1, stations[:, audible]]).astype(np.uint32)
