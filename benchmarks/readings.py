"""The modulus of ten seeded synthetic prints, each from one resonance and a weighing."""

from common import verdict

# isort: split
import latticecad as lc
from synthetic_prints import read_on_the_solid

errors = []
for seed in range(10):
    design, modulus, hertz, grams = read_on_the_solid(seed)
    result = lc.calibrate(design, resonance=hertz, mass=grams, model="solid")
    low, high = result.intervals["youngs_modulus"]
    errors.append(100 * (result.material.youngs_modulus / modulus - 1))
    where = "inside" if low < modulus < high else "outside"
    print(
        f"{design.cell.name}: {errors[-1]:+.2f}%, {where} ±{high / low / 2 - 0.5:.1%}", flush=True
    )
verdict("percent, the worst error", max(map(abs, errors)), 3, at_least=False)
