"""The largest inputs that are read. Anything larger is refused before it fills the memory."""

MAX_BYTES = 2**30  # the size of a file
MAX_UNPACKED = 512 * 2**20  # the bytes of a workbook after unpacking
MAX_CELLS = 30_000_000  # the cells of a table
MAX_SPARSE_CELLS = 3_000_000  # the cells up to a sheet's last one, if nearly all are empty
MAX_COLUMNS = 200_000
MAX_SETUPS = 200_000_000  # machines × jobs × jobs, for a file given with --setups
