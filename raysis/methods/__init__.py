"""Ways of choosing where to run the simulator. Pass one to `Study` as `method=`."""

from raysis.methods._auto.method import Auto
from raysis.methods._published.adaptive_sis import AdaptiveSIS
from raysis.methods._published.crude import CrudeMC
from raysis.methods._published.kernel_sis import WAMKSIS, XSIS
from raysis.methods._published.metamodel_choice import GAMLSS
from raysis.methods._published.sis import SIS, SIS2
from raysis.methods._published.subset import SubsetSimulation

__all__ = [
    "GAMLSS",
    "SIS",
    "SIS2",
    "WAMKSIS",
    "XSIS",
    "AdaptiveSIS",
    "Auto",
    "CrudeMC",
    "SubsetSimulation",
]
