"""Solvers for the multiple-choice, multidimensional knapsack problem. They know nothing of radio.

Each of N users goes into at most one of M knapsacks, and the total value is maximised.
"""

from mhgym.mmkp.interface import METHODS, Solution, solve

__all__ = ["METHODS", "Solution", "solve"]
