"""State beliefs about edges, revise them, fit data and ask what an intervention would do."""

import numpy as np
import pandas as pd

from stochbn import StochasticBayesianNetwork

beliefs = {
    ("rain", "moisture"): 1.0,
    ("irrigation", "moisture"): 0.9,
    ("moisture", "harvest"): 0.8,
    ("rain", "harvest"): 0.3,
}
network = StochasticBayesianNetwork(["rain", "irrigation", "moisture", "harvest"], beliefs)

# A field trial supports this graph, so move the beliefs half-way toward it.
trial = [("rain", "moisture"), ("irrigation", "moisture"), ("moisture", "harvest")]
network.update(trial, rate=0.5, rule="linear")

# Simulated seasons, in which a unit of irrigation adds 0.5 * 2 = 1 to the harvest.
rng = np.random.default_rng(0)
data = pd.DataFrame({"rain": rng.normal(60, 10, 200), "irrigation": rng.normal(20, 5, 200)})
data["moisture"] = 0.3 * data["rain"] + 0.5 * data["irrigation"] + rng.normal(0, 2, 200)
data["harvest"] = 10 + 2 * data["moisture"] + rng.normal(0, 4, 200)
network.fit(data)

print(network)
print(*network.equations()["equation"], sep="\n")
effect = network.effect("irrigation", "harvest")
low, high = effect.interval
print(f"A unit of irrigation adds {effect.mean:.2f} (90% interval {low:.2f} to {high:.2f}).")
print(f"It has any effect with probability {effect.probability:.2f}.")
dry_year = network.simulate(10_000, do={"irrigation": 30}, evidence={"rain": 40})
print(f"Harvest in a dry year with more irrigation: {dry_year['harvest'].mean():.1f}")
network.save("farm.json")
