"""What nowait refuses as too large or too far away. Each lies well above real use."""

DAY = 86_400
YEAR = 366 * DAY

EVENT_BYTES = 8 * 1024 * 1024
NAME_CHARACTERS = 256
META_BYTES = 64 * 1024
META_DEPTH = 32
OPERATIONS_PER_ORDER = 20_000
MACHINES_PER_OPERATION = 1_000
OPEN_OPERATIONS = 100_000
OPEN_WORK = 500 * YEAR
MACHINES_PER_WORKSHOP = 10_000
OUTAGES_PER_MACHINE = 1_000
SHIFTS_PER_MACHINE = 200
FAMILIES_PER_MACHINE = 500
RESOURCES_PER_WORKSHOP = 10_000
CALENDARS_PER_WORKSHOP = 1_000
PERIODS_PER_CALENDAR = 5_000  # closed ones, and as many open ones
EXPORT_LINES, EXPORT_LINE_CHARACTERS = 50, 1_000  # of the faults or the notes in `export.read`
OVERTIME_EVENTS = 5_000  # that a workshop still keeps
NEEDS_PER_OPERATION = 20
RESOURCES_PER_NEED = 1_000
RESOURCES_PER_REPORT = 100
CAPACITY = 1_000_000
ORDERS_WAITED_FOR = 1_000  # by one operation
LINKS_PER_ORDER = 100_000  # by `next` and `after`
PRODUCT_OPERATIONS = 200_000  # of all products of a workshop
LOTS_PER_ORDER = 1_000
ITEMS_PER_WORKSHOP = 50_000
ITEMS_PER_OPERATION = 200  # in `uses`, and as many in `makes`
RECEIPTS_PER_ITEM = 1_000

PIECES = 1_000_000_000
AMOUNT = 1_000_000_000  # of an item, or of room in an oven
DURATION = YEAR
SPREAD = 2
LEAST_WEIGHT = 1e-6
GREATEST_WEIGHT = 1e9

LATEST_TIME = 7_258_118_400  # the start of the year 2200
LOOK_AHEAD = 5 * YEAR  # how far past the clock a release or an outage may lie
OVERDUE = 10 * YEAR  # how far before its event a due date may lie
CLOCK_SKEW = 300  # how far an event's stamp may pull the service's clock forward
LOG_GAP = YEAR  # an event this far from the rest of its log has a wild stamp

REMEMBERED_EVENTS = 20_000
REMEMBERED_ORDERS = 5_000
REMEMBERED_FOR = 7 * DAY  # at least, during which an event can be withdrawn and a finished order corrected
REMEMBERED_REPORTS = 500  # of one operation; older ones are summed up, and can no longer be withdrawn
REMEMBERED_CHANGES = 200  # likewise, of one order or of one operation's pin
REMEMBERED_OUTAGE_EVENTS = 2_000  # likewise, of one machine or resource
REMEMBERED_STOCK_EVENTS = 5_000  # likewise, of one item
REMEMBERED_PAUSES = 20  # of one operation; the oldest two become one
