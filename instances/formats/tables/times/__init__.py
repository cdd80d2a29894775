"""Read the times from a table whose rows and columns have their roles.

wide          reads a table with jobs on one side and machines on the other
long          reads a table with a row for each job and machine
cell_values   applies quantities and the meaning of a zero, for both
"""
