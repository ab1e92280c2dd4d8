"""Trained models as files: `zoo train` writes them, and `load_bundle` opens them."""

from zoo.bundles.bundle import Bundle, Origin
from zoo.bundles.format.storage import load_bundle, save_bundle

__all__ = ["Bundle", "Origin", "load_bundle", "save_bundle"]
