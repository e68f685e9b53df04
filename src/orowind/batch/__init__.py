"""Many winds and large regions: sector sweeps, time series and tiles."""

from .sweeps import Sweep, sectors, write_sectors
from .tiles import write_tiled
from .time_series import Series, series, write_series

__all__ = ["Series", "Sweep", "sectors", "series", "write_sectors", "write_series", "write_tiled"]
