"""Planning many episodes, playing them on workers, and storing them."""
