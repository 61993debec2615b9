"""Ways of choosing where to run the simulator. Pass one to `Study` as `method=`."""

from raysis.methods._adaptive_sis import AdaptiveSIS
from raysis.methods._auto import Auto
from raysis.methods._crude import CrudeMC
from raysis.methods._guided import GAMLSS
from raysis.methods._kernel_sis import WAMKSIS, XSIS
from raysis.methods._sis import SIS, SIS2

__all__ = ["GAMLSS", "SIS", "SIS2", "WAMKSIS", "XSIS", "AdaptiveSIS", "Auto", "CrudeMC"]
