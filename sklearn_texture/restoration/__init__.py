"""Estimators that remove noise."""

from ._denoiser import Denoiser

__all__ = ["Denoiser"]
