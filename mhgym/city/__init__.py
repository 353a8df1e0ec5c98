"""A city: irregular sites and their pairs, a radio map, and users who may change pair.

`sites` finds the sites that a config names, and `pairing` pairs them. `maps` holds the gains, which
`urban_map` computes and `map_file` reads. `plan` puts these together as a `City`, and `source`
hands that to the network's slot, with `generated` or `replayed` users and their `handover`.
"""

from mhgym.city.plan import City, load_city
from mhgym.city.sites import count_pairs

__all__ = ["City", "count_pairs", "load_city"]
