# The public names. Each loads on first use.
from ._capacity import from_cqi as from_cqi
from ._capacity import from_gains as from_gains
from ._capacity import from_qam as from_qam
from ._capacity import from_snr_db as from_snr_db
from ._cell import cell as cell
from ._fading import fading as fading
from ._fading import fading_gains as fading_gains
from ._fading import rayleigh as rayleigh
from ._fading import rayleigh_gains as rayleigh_gains
from ._trace import Trace as Trace
from ._traces.read import read_trace as read_trace
