"""The exact models `mip` and `cp-sat`, which outside solvers solve.

`problem` holds what the two models share, and `process` makes both solvers keep the time limit.
"""
