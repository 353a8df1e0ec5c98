"""Policies: the interface, rules, networks, users' own models, and finding and storing them."""
