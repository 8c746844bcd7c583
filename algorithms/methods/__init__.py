"""The optimizers, and the table that names them."""

from algorithms.core.optimizer import Optimizer
from algorithms.methods.cega import CEGA
from algorithms.methods.ebcoa import EBCOA
from algorithms.methods.egna import EGNA
from algorithms.methods.emna import EMNA
from algorithms.methods.irboa import IrBOA
from algorithms.methods.la_rboa import LARBOA
from algorithms.methods.midea import MIDEA
from algorithms.methods.mimic import MIMIC
from algorithms.methods.pbil import PBIL
from algorithms.methods.rboa import RBOA
from algorithms.methods.receda import RECEDA
from algorithms.methods.rsboa import RsBOA
from algorithms.methods.sbnes import SBNES
from algorithms.methods.seda import SEDA
from algorithms.methods.umda import UMDA

_CLASSES: tuple[type[Optimizer], ...] = (
    SBNES,
    RsBOA,
    LARBOA,
    RBOA,
    IrBOA,
    MIDEA,
    CEGA,
    EBCOA,
    UMDA,
    PBIL,
    MIMIC,
    EMNA,
    EGNA,
    RECEDA,
    SEDA,
)
METHODS = {method.name: method for method in _CLASSES}
