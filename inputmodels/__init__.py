"""Files → observations → posteriors → distributions."""

from inputmodels.errors import InputError
from inputmodels.fitting import fit

__all__ = ["InputError", "fit"]
