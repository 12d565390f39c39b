from .loading import load_comparison, load_result
from .saving import save

__all__ = ["load_comparison", "load_result", "save"]
