"""Kernels, Wasserstein distances and kriging models. The methods use them; none is public."""

__all__: list[str] = []
