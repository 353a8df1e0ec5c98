"""Write a trace of people who cross a square, meet and leave. This made mhgym's example trace."""

import csv

import numpy as np

generator = np.random.default_rng(0)
meeting_points = np.array([[1420.0, 930.0], [1050.0, 800.0], [620.0, 840.0]])

with open("example.csv", "w", newline="") as file:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time", "id", "x", "y", "demand_mbps"])
    for person in range(150):
        start = max(0, 20 * int(generator.integers(-12, 40)))
        demand = generator.choice([0.128, 0.384, 0.384])
        position = generator.normal([1100.0, 850.0], [250.0, 90.0])
        spot = generator.normal(0, 45, 2)
        for time in range(start, min(start + 20 * int(generator.integers(12, 28)), 900) + 1, 20):
            writer.writerow([time, f"p{person}", *np.rint(position).astype(int), demand])
            way = meeting_points[min(time // 300, 2)] + spot - position
            position += way * min(1, 90 / max(np.hypot(*way), 1e-9)) + generator.normal(0, 6, 2)
print("Wrote example.csv")
