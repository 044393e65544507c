"""Our defaults beside Optuna, BoTorch and ASTRO-DF: `python -m benchmarks.peers --help`."""
