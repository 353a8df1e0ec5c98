"""A priority queue of users: a tournament tree whose updates have no unpredictable branch.

For n users, leaf n + j belongs to user j and node 1 holds the least entry. An entry is the bit
pattern of a non-negative float, which sorts as the float does, with the user in its low bits.
"""

from typing import Any

import numpy as np

from mhgym.compiled.jit import inner_loop

USER_BITS = 20
EMPTY = np.iinfo(np.int64).max
_USER_MASK = (1 << USER_BITS) - 1


@inner_loop
def entry(key: float, user: int) -> Any:
    return (np.float64(key).view(np.int64) & (EMPTY - _USER_MASK)) | user


@inner_loop
def user_of(packed: Any) -> Any:
    return packed & _USER_MASK


@inner_loop
def build(tree: Any, n: int) -> None:
    """Complete a tree whose leaves are filled in."""
    for node in range(n - 1, 0, -1):
        left = np.uint64(2 * node)
        tree[np.uint64(node)] = min(tree[left], tree[left + np.uint64(1)])


@inner_loop
def put(tree: Any, n: int, user: int, packed: Any) -> Any:
    """Replace a user's entry; EMPTY removes it. Return the least entry."""
    one = np.uint64(1)
    node = np.uint64(n + user)  # unsigned, which spares the check for a negative index
    tree[node] = packed
    while node > one:
        packed = min(packed, tree[node ^ one])
        node >>= one
        tree[node] = packed
    return packed
