"""Take a model from pgmpy, learn it back from simulated rows and hand the result to pgmpy."""

from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.models import LinearGaussianBayesianNetwork

from stochbn import StochasticBayesianNetwork, compare, learn

model = LinearGaussianBayesianNetwork([("A", "C"), ("B", "C"), ("C", "D")])
model.add_cpds(
    LinearGaussianCPD("A", [1.0], 1.0),
    LinearGaussianCPD("B", [-2.0], 0.5),
    LinearGaussianCPD("C", [0.0, 0.8, -1.5], 1.0, evidence=["A", "B"]),
    LinearGaussianCPD("D", [3.0, 0.6], 0.7, evidence=["C"]),
)

data = StochasticBayesianNetwork.from_pgmpy(model).simulate(2000)
network = learn(data)
print(network)
print("Distance from the true graph:", compare(network, model).shd)

learned = network.to_pgmpy()
print(learned.get_cpds("C"))

# pgmpy's own JSON loads like a model file.
learned.save("learned.json")
reloaded = StochasticBayesianNetwork.load("learned.json")
print(f"Log-likelihood in pgmpy:   {learned.log_likelihood(data):.3f}")
print(f"Log-likelihood in stochbn: {reloaded.log_likelihood(data):.3f}")
