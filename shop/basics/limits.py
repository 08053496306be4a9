"""How large a shop or job list may be. Inside these limits no sum of times can overflow."""

MAX_JOBS = 5_000_000
MAX_MACHINES = 256
MAX_TYPES = 4_096
MAX_ACTIONS = 256
MAX_SERVICES = 256
MAX_MACHINE_SERVICES = 63
"""The engine holds those that come before an operation as the bits of one number."""
MAX_RELEASE = 256
"""The most jobs that one option of the paper's scheduler may let into the loop."""
MAX_SPREAD = 2
"""The largest spread of uncertain wear. More is likelier a percentage than a share."""
MAX_CURVE_POINTS = 64
"""The most points of a sensor's curve."""
MAX_READING = 10**12
"""The largest size of a reading on that curve. A plan stores readings as millionths."""
MAX_PENALTY = 10**12
MAX_TIME = 10**13
"""The longest single time, in microseconds (115 days). It bounds wear amounts and sizes too."""
MAX_CLOCK = 4 * 10**15
"""The latest release time or replanning, in microseconds from a plan's time 0 (126 years)."""
CLOSED_REACH = 2 * MAX_CLOCK
"""How far from a plan's time 0 its closed times are laid out."""
MAX_WEEKLY_STRETCHES = 1_000
"""How often one machine may open in a week."""
MAX_HOURS_ENTRIES = 5_000
"""The most entries of `shifts`, and of `closed`, in a shop's file."""
MAX_HORIZON = 2**60
"""The longest plan, in microseconds, were every job to take as long as the shop allows."""
NEVER = MAX_HORIZON
"""Later than any time of a plan: no limit, no due date, or a stretch that does not end."""
MAX_CELLS = 2**28
"""The most numbers in a shop's setup table, or in the engine's record of a job list."""
MAX_FILE_BYTES = 2**29
"""The largest job list or XML file."""
MAX_LINE_BYTES = 2**27
"""The longest line of a job list."""
MAX_UNPACKED_BYTES = 2**28
"""The most that a workbook may unpack to."""
MAX_SHEET_ROWS = 2**20
"""What a workbook's sheet can hold."""
MAX_TOML_BYTES = 2**24
"""The largest TOML file, such as a shop's."""
MAX_PLAN_BYTES = 2**33
"""The largest file of a plan."""
