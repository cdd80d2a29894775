"""The exact models, which outside solvers work on: `mip` and `cp-sat`."""
