"""A city as the network's source of users and gains.

`layout` hands an `mhgym.city.City` to the slot. Its users are `generated` or `replayed`, and
`handover` decides their pairs.
"""
