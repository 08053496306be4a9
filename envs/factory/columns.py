"""The columns that a row of ``loopshop/Factory-v0`` has after those of ``Dispatch-v0``.

docs/factory.md and docs/uncertainty.md explain each. A *side* is the way in, the re-entrant machine
or the way out. Each constant is the index of a column, or of the first of several. RUNS, MOVE,
SHARED, SHOP, HIDDEN and BELIEF also mark where a group of columns begins.
"""

from copy import deepcopy

from ..dispatch import columns as dispatch

LAYOUT = deepcopy(dispatch.LAYOUT)
LISTED = 3
"""Of how many pending jobs, and how many unreleased ones, a row says whether they pass once."""

# Where a rule's short run from the move would end, by rule. `compare_moves` finishes these.
RUNS = RUN_LOSSES = LAYOUT.add("run_losses", 2)
RUN_LAGS = LAYOUT.add("run_lags", 2)
RUN_LAG = LAYOUT.add("run_lag")
# How the jobs to come fill the life that the move leaves.
MOVE = LIFE_JOBS = LAYOUT.add("life_jobs")
LIFE_REST = LAYOUT.add("life_rest")
LIFE_TURN = LAYOUT.add("life_turn")
LIVES = LAYOUT.add("lives")
LIVES_SPARE = LAYOUT.add("lives_spare")
# Its services, and the most pressing one of each side after it.
SERVES = LAYOUT.add("serves")
SERVICE_TIME = LAYOUT.add("service_time")
SERVICE_WASTE = LAYOUT.add("service_waste")
DRAIN_SERVICES = LAYOUT.add("drain_services")
SERVICE_JOBS = LAYOUT.add("service_jobs", 3)
SERVICE_LENGTHS = LAYOUT.add("service_lengths", 3)
SERVICE_LOADS = LAYOUT.add("service_loads", 3)
SERVICE_DEBTS = LAYOUT.add("service_debts", 3)
# Closing time.
OPEN_LEFT = LAYOUT.add("open_left", 3)
CLOSED_FOR = LAYOUT.add("closed_for")
SKIPPED = LAYOUT.add("skipped")
NEXT_SKIPPED = LAYOUT.add("next_skipped", 2)
DRAIN_OPEN_LEFT = LAYOUT.add("drain_open_left")
CUT_OFF = LAYOUT.add("cut_off")
ONE_PASS = LAYOUT.add("one_pass")

# The state before the move, which is the same in every row.
SHARED = PENDING_ONCE = LAYOUT.add("pending_once", LISTED)
UNRELEASED_ONCE = LAYOUT.add("unreleased_once", LISTED)
ONCE_SHARE = LAYOUT.add("once_share")
FIRST_DUE = LAYOUT.add("first_due")

# The shop.
SHOP = CLOSED_SHARES = LAYOUT.add("closed_shares", 3)
UNATTENDED = LAYOUT.add("unattended")
SHOP_END = LAYOUT.features

# Hidden wear, all 0 where wear is known. Those from BELIEF on are the filter's.
HIDDEN = OVERRUNS = LAYOUT.add("overruns")
READINGS = LAYOUT.add("readings", 3)
READ_USE = LAYOUT.add("read_use")
USE = LAYOUT.add("use")
HAS_SPOILED = LAYOUT.add("has_spoiled")
LAST_TRY = LAYOUT.add("last_try")
SPREADS = LAYOUT.add("spreads", 3)
SCRAP = LAYOUT.add("scrap")
BELIEF = WEAR_ESTIMATE = LAYOUT.add("wear_estimate")
WEAR_SPREAD = LAYOUT.add("wear_spread")
RATE_ESTIMATE = LAYOUT.add("rate_estimate")
RATE_SPREAD = LAYOUT.add("rate_spread")
LIFE_SPREAD = LAYOUT.add("life_spread")
PASS_RISK = LAYOUT.add("pass_risk")
LOOP_RISK = LAYOUT.add("loop_risk")
LOOP_SCRAP = LAYOUT.add("loop_scrap")

FEATURES = LAYOUT.features
