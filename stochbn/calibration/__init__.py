"""What is done because real tables do not fit the model of the score.

Before the search, `outliers` (in `discover`) and `winsorizing` (in `learn`) deal with outlying
rows, and `pilot` measures the misfit that `tempering` allows for. `pairs` judges a link at its own
sample size where that is not the table's. After the search, `arrows` decides the directions.
"""
