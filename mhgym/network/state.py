"""What the compiled network keeps beside its pairs' own records."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhgym.compiled.records import Record, Records, dtype_of, new_records
from mhgym.compiled.simd import LANES
from mhgym.config import NetworkConfig
from mhgym.engine.parameters import CELL_BYTES, bytes_of_users, check_memory
from mhgym.layout import ROUTES, TRANSMITTERS, Floats
from mhgym.mmkp.queue import USER_BITS
from mhgym.model.effects.forwarding import tune_in_relays
from mhgym.model.state import Batch
from mhgym.network.source import Source, Territory
from mhgym.radio.links import HEARD_LINKS
from mhgym.radio.topology import PAIRS_PER_SITE

NO_PAIR = -1  # of a terminal whose place is empty
MAX_RECEIVED = 1e30  # over the noise; single precision must hold it


class Terminal(Record):
    """A user as it arrives. It keeps its place while its flow lasts, whichever pair serves it."""

    id: int
    region: int
    demand_mbps: float
    priority: float
    received: Annotated[Floats, "f8", TRANSMITTERS]  # from its pair at full power, over the noise
    x_m: float  # in its pair's frame
    y_m: float
    offset_m: Annotated[Floats, "f8", 2]  # from its region's site


_WORKSPACE_BYTES = 8 * (7 * ROUTES + 1)  # for each user, as one pair may gather them all


class Networks(NamedTuple):
    """The world of B networks of S regions, P pairs and N users.

    A user has L links. Rows of L single-precision numbers are padded with zeros to whole vectors.
    """

    pairs: Batch  # its users are sorted by pair; its totals, flows and rings go by terminal
    source: Source
    heard: NDArray[np.uint32]  # (S, L) the transmitter, as 4p + i, of each link in a region
    terminals: Records[Records[Terminal]]  # (B, N)
    received: NDArray[np.float32]  # (B, N, L) at full power over the noise; 0 from its own pair
    pair_of: NDArray[np.int32]  # (B, N) each terminal's pair, or NO_PAIR
    renewed: NDArray[np.bool_]  # (B, N) whether its last flow has ended and no new one has begun
    members: NDArray[np.int32]  # (B, N) the terminals that are present, sorted by pair
    starts: NDArray[np.int64]  # (B, P + 1) where each pair's users begin
    relay_regions: NDArray[np.int64]  # (P, 2) where each relay stands; (0, 2) out of band
    relay_received: NDArray[np.float32]  # (P, 2, L) like `received`, for the relays
    load: Floats  # (B, 4P) a_t·p_t of each transmitter, as a share of its maximum
    heard_load: NDArray[np.float32]  # (B, S, L) the same, in the order of each region's links
    pending_harm: NDArray[np.float32]  # (S, L) this thread's scratch space for one pair's charges
    pending_regions: NDArray[np.uint8]  # (S and padding,) 1 where that holds any
    heard_harm: Floats  # (threads, B, S, L) what each thread has added up so far
    benefit_mbps: Floats  # (BP, 4) what the pair itself gains for a neper of each power


def check_size(config: NetworkConfig, pairs: int, networks: int, threads: int, users: int) -> None:
    """Refuse networks of so many `users` a pair that would not fit in memory."""
    each_user = (
        dtype_of(Terminal).itemsize + 4 * HEARD_LINKS + 16 + _WORKSPACE_BYTES * threads // networks
    )
    pair = CELL_BYTES + bytes_of_users(config, users) + users * each_user
    site = PAIRS_PER_SITE * pair + 8 * HEARD_LINKS * (threads + 8)
    sites = -(-pairs // PAIRS_PER_SITE)
    many = f"num_envs={networks:,} of " if networks > 1 else ""
    size = f"a city of {pairs:,} pairs" if config.is_city else f"sites={sites:,}"
    subject = f"{many}{size} with {users:,} users a pair"
    check_memory(networks * sites, site, subject, "such sites in all")
    if pairs * users >= 1 << USER_BITS:
        raise ValueError(f"{subject} has more users than the solver's {(1 << USER_BITS) - 1:,}")


def new_networks(
    config: NetworkConfig, batch: Batch, territory: Territory, threads: int
) -> list[Networks]:
    """A world for each thread. They share all but their scratch space."""
    (networks, users), heard = batch.users.shape, territory.heard
    (regions, links), pairs = heard.shape, len(batch.cells) // networks
    row = -(-links // LANES) * LANES
    relay_regions, relay_received = np.zeros((0, 2), np.int64), np.zeros((0, 2, row), np.float32)
    if config.in_band:
        own, relay_regions, outside = territory.relay_reception()
        tune_in_relays(batch, config, own)
        powers = batch.params["power_over_noise"][0, heard[relay_regions] % TRANSMITTERS]
        relay_received = np.zeros((pairs, 2, row), np.float32)
        relay_received[..., :links] = np.minimum(outside * powers, MAX_RECEIVED)
    shared = {
        "pairs": batch,
        "heard": heard,
        "terminals": new_records(Terminal, networks, users),
        "received": np.zeros((networks, users, row), np.float32),
        "pair_of": np.full((networks, users), NO_PAIR, np.int32),
        "renewed": np.zeros((networks, users), bool),
        "members": np.zeros((networks, users), np.int32),
        "starts": np.zeros((networks, pairs + 1), np.int64),
        "relay_regions": relay_regions,
        "relay_received": relay_received,
        "load": np.zeros((networks, TRANSMITTERS * pairs)),
        "heard_load": np.zeros((networks, regions, row), np.float32),
        "heard_harm": np.zeros((threads, networks, regions, links)),
        "benefit_mbps": np.zeros((len(batch.cells), TRANSMITTERS)),
    }
    return [
        Networks(
            source=source,
            pending_harm=np.zeros((regions, row), np.float32),
            pending_regions=np.zeros(regions + 128, np.uint8),
            **shared,
        )
        for source in territory.sources(networks, threads)
    ]
