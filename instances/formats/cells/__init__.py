"""From bytes to a grid of cells. Nothing in this folder knows what a job or a machine is.

book         opens a file as sheets; a text file has one
delimited    splits text into a grid
large        does the same with polars, for a large file
workbook/    reads each sheet of a workbook as a grid
grid         holds the cells, with the place of each in the file
values       reads one cell as a number, a duration, a mark or text
amounts      reads a block of cells with one decimal mark and one unit
dates        reads cells as dates and times of day
"""
