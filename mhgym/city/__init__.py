"""A city: irregular sites and their pairs, a radio map, and users who may change pair.

`given_sites` reads the sites that a config names, `districts` finds their strays and a dense
district, and `sites` has `pairing` pair them. `maps` holds the gains, which `urban_map` computes,
or `map_file` reads and `map_doubts` checks. `plan` puts these together as a `City`, and `source`
hands that to the network's slot, with `generated` or `replayed` users and their `handover`.
"""

from mhgym.city.given_sites import CityTooLargeError, District, GivenSites
from mhgym.city.plan import City, load_city
from mhgym.city.sites import count_pairs

__all__ = ["City", "CityTooLargeError", "District", "GivenSites", "count_pairs", "load_city"]
