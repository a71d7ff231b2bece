"""The largest input that is accepted: well above real studies, and below what would exhaust a machine."""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000  # of a workbook or a compressed .mat file
MAX_DOCUMENT_BYTES = 20_000_000  # of a TOML or JSON file
MAX_DOCUMENT_VALUES = 2_000_000
MAX_NESTING = 32
MAX_PERIODS = 200_000
MAX_UNITS = 100_000
MAX_UNIT_PERIODS = 50_000_000  # units, or buses, times periods
MAX_TABLE_ROWS = 1_100_000
MAX_TABLE_COLUMNS = 20_000
MAX_TABLE_CELLS = 10_000_000
MAX_TOKENS = 500_000  # of a .m file, apart from rows of plain numbers
MAX_COMPUTED_CELLS = 50_000_000  # by all the statements of a .m file
MAX_FAULTS_SORTED = 200_000
MAX_FAULTS_SHOWN = 50
