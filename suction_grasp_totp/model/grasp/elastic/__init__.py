"""The `elastic` model, in which the cups are springs and the box rocks on them."""
