"""One module for each backend of gaussgroup. Get a backend with ``gaussgroup.backend(name)``."""
