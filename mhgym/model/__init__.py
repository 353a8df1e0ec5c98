"""The paper's slot. Begin with `slot.run_slot`, which calls the other modules in order.

`traffic` brings the users, `rates` says what each link carries, `controls` moves k, `routes` turns
k into six knapsacks, `mhgym.mmkp.heuristic` is Algorithm 1, and `observation` measures Q.
"""
