"""The parts for jobs that fall into families, and for first setups alone."""
