"""Black-box optimizers that learn which variables interact."""

from algorithms import pickles as _pickles  # noqa: F401 (it makes former modules importable)
from algorithms.core.optimizer import Optimizer
from algorithms.methods import (
    CEGA,
    EBCOA,
    EGNA,
    EMNA,
    LARBOA,
    METHODS,
    MIDEA,
    MIMIC,
    PBIL,
    RBOA,
    RECEDA,
    SBNES,
    SEDA,
    UMDA,
    IrBOA,
    RsBOA,
)
from algorithms.minimizing import minimize
from algorithms.scipy_adapter import scipy_method

__all__ = [
    "CEGA",
    "EBCOA",
    "EGNA",
    "EMNA",
    "LARBOA",
    "METHODS",
    "MIDEA",
    "MIMIC",
    "PBIL",
    "RBOA",
    "RECEDA",
    "SBNES",
    "SEDA",
    "UMDA",
    "IrBOA",
    "Optimizer",
    "RsBOA",
    "minimize",
    "scipy_method",
]
