"""From bytes to a grid of cells. Nothing in this folder knows what a job or a machine is.

encodings    decodes the bytes of a text file
delimited    splits text into a grid
workbook     reads each sheet of a workbook as a grid
grid         holds the cells, with the place of each in the file
cells        reads one cell as a number, a duration, a mark or text
amounts      reads a block of cells with one decimal mark and one unit
vocabulary   looks up units, and the words in labels
"""
