"""Files → observations → posteriors → distributions."""

from inputmodels.errors import InputError
from inputmodels.files.reading import read_column, read_input
from inputmodels.fitting import fit

__all__ = ["InputError", "fit", "read_column", "read_input"]
