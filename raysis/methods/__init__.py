"""Ways of choosing where to run the simulator. Pass one to `Study` as `method=`."""

from raysis.methods._auto import Auto

__all__ = ["Auto"]
