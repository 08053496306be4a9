"""The columns of a row of ``loopshop/Dispatch-v0``. docs/dispatch.md explains each.

Each constant is the index of a column, or of the first of several. SHARED and SHOP also mark where
a group of columns begins.
"""

from ..layout import Layout

LAYOUT = Layout()
LISTED = 5
"""How many pending jobs, and how many unreleased ones, are described one by one."""

# What the move does, and the state that it leaves.
SECOND_PASS = LAYOUT.add("second_pass")
MAINTAINS = LAYOUT.add("maintains")
GROWTH = LAYOUT.add("growth")
IDLE = LAYOUT.add("idle")
SETUP = LAYOUT.add("setup")
MAINTENANCE = LAYOUT.add("maintenance")
PULL = LAYOUT.add("pull")
DELAYS = LAYOUT.add("delays", 3)
MARGINS = LAYOUT.add("margins", 3)
FULLNESS = LAYOUT.add("fullness")
FIRST_WAIT = LAYOUT.add("first_wait")
SECOND_WAIT = LAYOUT.add("second_wait")
FIRST_SETUP = LAYOUT.add("first_setup")
SECOND_SETUP = LAYOUT.add("second_setup")
SECOND_SLACK = LAYOUT.add("second_slack")
FIRST_HEADROOM = LAYOUT.add("first_headroom")
SECOND_HEADROOM = LAYOUT.add("second_headroom")
HEADROOM = LAYOUT.add("headroom")
BAND_ROOM = LAYOUT.add("band_room")
# The drain after it.
DRAIN_LENGTH = LAYOUT.add("drain_length")
DRAIN_IDLE = LAYOUT.add("drain_idle")
DRAIN_SETUP = LAYOUT.add("drain_setup")
DRAIN_MAINTENANCE = LAYOUT.add("drain_maintenance")
DRAIN_SLACK = LAYOUT.add("drain_slack")
DRAIN_PULL = LAYOUT.add("drain_pull")
DRAIN_WAY_OUT = LAYOUT.add("drain_way_out")
DRAIN_GROWTH = LAYOUT.add("drain_growth")
DRAIN_HEADROOM = LAYOUT.add("drain_headroom")
COVER = LAYOUT.add("cover")
OUTLOOK = LAYOUT.add("outlook")

# The state before the move, which is the same in every row.
SHARED = PENDING = LAYOUT.add("pending")
VISIBLE = LAYOUT.add("visible")
ENDS = LAYOUT.add("ends")
DETERIORATION = LAYOUT.add("deterioration")
LARGEST_AHEAD = LAYOUT.add("largest_ahead")
PENDING_RUN = LAYOUT.add("pending_run")
UNRELEASED_RUN = LAYOUT.add("unreleased_run")
LOADS = LAYOUT.add("loads", 3)
PENDING_PASSES = LAYOUT.add("pending_passes", LISTED)
PENDING_RETURNS = LAYOUT.add("pending_returns", LISTED)
PENDING_WAYS_OUT = LAYOUT.add("pending_ways_out", LISTED)
PENDING_LANES = LAYOUT.add("pending_lanes", LISTED)
UNRELEASED_PASSES = LAYOUT.add("unreleased_passes", LISTED)
UNRELEASED_WAYS_IN = LAYOUT.add("unreleased_ways_in", LISTED)
UNRELEASED_LANES = LAYOUT.add("unreleased_lanes", LISTED)
RELEASE_WAITS = LAYOUT.add("release_waits", LISTED)
LAST_RELEASE_WAIT = LAYOUT.add("last_release_wait")

# The shop.
SHOP = LOOP = LAYOUT.add("loop")
WINDOW = LAYOUT.add("window")
WAY_IN_SLACK = LAYOUT.add("way_in_slack")
WAY_OUT_SLACK = LAYOUT.add("way_out_slack")
TURN_SETUP = LAYOUT.add("turn_setup")
TYPE_SETUP = LAYOUT.add("type_setup")
WEARS = LAYOUT.add("wears")
THRESHOLDS = LAYOUT.add("thresholds", 2)
DURATIONS = LAYOUT.add("durations", 2)
GAP = LAYOUT.add("gap")

FEATURES = LAYOUT.features
