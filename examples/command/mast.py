"""A toy external program: the peak base moment of a mast in one gusty hour.

It knows nothing of raysis. It reads "key = value" lines and prints a report.
"""

import random
import sys
from pathlib import Path

AIR_DENSITY = 1.225  # kg/m³
GUSTS_PER_HOUR = 60

lines = Path(sys.argv[1]).read_text().splitlines()
case = {key.strip(): float(value) for key, value in (line.split("=") for line in lines)}

rng = random.Random(int(case["seed"]))
gust = max(rng.gauss(1, 0.12) for _ in range(GUSTS_PER_HOUR)) * case["wind_speed"]
force = 0.5 * AIR_DENSITY * case["drag_area"] * gust**2
print(f"peak gust   = {gust:.6f} m/s")
print(f"base moment = {force * case['height'] / 1000:.6E} kN m")
