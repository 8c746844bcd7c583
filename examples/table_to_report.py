"""From a spreadsheet export to a report, a figure and a prediction.

The table is the diabetes study of Efron, Hastie, Johnstone and Tibshirani (2004), which
scikit-learn ships. It is first saved as a European spreadsheet would save it.
"""

from pathlib import Path

from sklearn.datasets import load_diabetes

from stochbn import learn, read_table
from stochbn.plots import save_figure

study = load_diabetes(as_frame=True, scaled=False).frame.rename(columns={"target": "progression"})
export = "Diabetes study\n\n" + study.to_csv(sep=";", decimal=",", index=False)
Path("diabetes.csv").write_text(export, encoding="utf-16", newline="")

table = read_table("diabetes.csv")
# Nothing that was measured can change age or sex, and the outcome comes a year after the rest.
net = learn(table, tiers=[["age", "sex"], table.columns[2:-1], ["progression"]])
print(net)

net.save("diabetes.json")
net.report("diabetes.html")
save_figure(net.plot(), "diabetes.png")
print(net.predict(table[["age", "bmi", "bp"]].head())["progression"].round())
