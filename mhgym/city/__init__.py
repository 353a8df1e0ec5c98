"""What a config makes of a city: irregular sites and their pairs, a radio map, and a trace.

The network's environments run it, under the id `MultihopCity-v2`.
"""

from mhgym.city.plan import City, load_city

__all__ = ["City", "load_city"]
