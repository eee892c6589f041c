"""One maximiser, one set of interval methods and one result type, for every model."""
