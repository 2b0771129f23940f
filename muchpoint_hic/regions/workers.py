from ..engine.workers import RegionFailed

__all__ = ["RegionFailed"]
