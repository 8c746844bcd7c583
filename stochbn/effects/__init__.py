"""The size of one effect. The DAGs say what to adjust for, and no prior shrinks the estimate.

`moments` is what a learned network keeps of its table, and `adjustment` reads the DAGs. `terms`
chooses a regression's terms, which `regression` fits to the moments and `doubly_robust` to rows.
`query` puts these together.
"""
