"""How large a sheet may be."""

MEGABYTE = 1024 * 1024

FILE_BYTES = 32 * MEGABYTE
UNPACKED_BYTES = 128 * MEGABYTE
PACKING_RATIO = 200  # real workbooks shrink some tens of times at most
WORKBOOK_PARTS = 5_000
ROWS = 200_000
COLUMNS = 500
CELLS = 5_000_000
HEADER_ROWS = 100  # how many filled rows are searched for the header
TABLES = 200
OPERATIONS = 100_000  # that routings and bills of materials may multiply out to: all that a workshop takes
ALTERNATIVES = 2_000_000  # machines and people, summed over all operations
