"""Ways to evaluate the quadratic form of a kernel on many label vectors at once."""
