"""The engine's tuned numbers. Limits on memory and units of work stay with the code that they belong to.

They were tuned on generated plants and public instances. A *typical* duration is the mean of the operations'
shortest, and a typical cost is that times the mean weight. Kernels read these too, so a change compiles them.
"""

import math
from typing import NamedTuple


class CostParams(NamedTuple):
    """Side costs are for each second, against a second of an average order's tardiness."""

    exposure: float = 1  # for the open time that an overrun is expected to take from a machine
    hedged_exposure: float = 0.3  # where softened due dates already keep slack
    completion: float = 0.04  # this and the next two count only in a hedged problem
    machine_time: float = 0.1  # be it work or setup
    early_work: float = 0.05  # for the end of a typical operation, while that is early
    early_horizon: float = 8  # typical durations
    worth_a_change: float = 0.05  # typical costs, for each operation that gets another machine or neighbour
    chance_of_overrun: float = 0.45  # of any at all; it falls evenly to nothing at the operation's `overrun`
    longest_stop: int = 4 * 86_400  # a long weekend; a longer one counts no more
    exposure_charge: float = 0.5  # in choosing a resource


class SequenceParams(NamedTuple):
    """Annealing of machine sequences. A pair is for work with, and without, a choice of machines."""

    heat: tuple[float, float] = 0.45, 1.3  # the first temperature at a heat of 1, in typical costs
    last_heat: tuple[float, float] = 0.04, 0.2
    hedged_heat: tuple[float, float] = 1, 3
    hedged_last_heat: tuple[float, float] = 0.015, 0.075
    last_tidying_heat: float = 0.01
    shift_share: tuple[float, float] = 0.05, 0.3
    reassign_share: float = 0.65
    group_shift_share: float = 0.85
    gentle_reassign_share: float = 0.5  # these two serve hedging and tidying
    gentle_group_shift_share: float = 0.6
    critical_share: float = 0.6
    rolling_critical_share: float = 0.35
    leeway: float = 1.6
    ramp: float = 5  # first temperatures
    ramp_gone_at: float = 0.8  # of the budget
    fewest_ramped: int = 300  # operations; a smaller plan can undo its early choices
    stop_chance: float = 0.6  # after each neighbour passed
    family_share: float = 0.3
    tabu_tenures: tuple[int, int] = 4, 12
    tabu_window_depths: tuple[int, int] = 5, 60  # operations for each machine
    tabu_smallest_window: int = 100
    tabu_patience: int = 30_000  # iterations
    tabu_window_patience: int = 3_000
    tabu_block_sample: int = 8  # of a longer block, about so many operations are tried


class TreeParams(NamedTuple):
    """The searches over the order of whole trees."""

    hottest: int = 10  # typical costs; up to that, the search finds its own temperature
    first_heat: int = 20  # typical costs, times the share of moves uphill
    cooling: int = 10  # the share of moves uphill falls by this factor
    quench: float = 0.08  # the last share of the budget, in which the temperature only falls
    end_weight: float = 0.01  # of an order's end, beside its tardiness
    mean_end_weight: float = 0.3  # of the mean end of an order's many trees
    swap_share: float = 0.25  # of moves; the rest move one tree
    block_share: float = 0.25
    thermostat: float = 0.01  # the share by which one move uphill cools the search
    idle_charge: float = 0.01  # of machines that finish together, the one that stood idle least is taken
    entry_temperatures: tuple[float, float] = 0.04, 0.01  # typical costs, with one late order
    entry_softness: float = 0.5  # typical durations
    entry_most_ties: float = 0.1  # the share of the operations
    beam_paces: tuple[float, float] = 0.9, 1.4  # in spans of the plan in hand; each round draws one
    beam_pace_scatter: float = 0.02
    beam_look_backs: tuple[float, float] = 0.6, 1.2  # times the mean work of a tree
    beam_most_groups_per_tree: int = 3  # on average; a looser tree is not one shape
    beam_start_share: float = 0.3  # of a plan's progress, its latest start; the rest is its machines' ends


class RuinParams(NamedTuple):
    """Annealing of the timetable. Side costs are as in `CostParams`."""

    heat: float = 2.5  # the first temperature at a heat of 1 and with ample time, in typical costs
    ample_seconds: float = 0.01  # for each operation
    heat_by_time: float = 0.4  # with less time, the temperature falls by this power of it
    last_heat: float = 0.27
    last_tidying_heat: float = 0.01
    ramp: float = 1.5  # first temperatures
    least_ramped_seconds: float = 1e-4  # for each operation
    critical_share: float = 0.7  # of moves, those on what a late order has waited for
    draws: int = 6  # of places for a move, of which the one that looks to do least harm is tried
    duration_harm: float = 0.5
    slack_scale: float = 3.0
    later_share: float = 0.12  # those that put work off
    keep_machine_share: float = 0.33  # those that do not draw a machine
    forced_share: float = 0.5  # those that hold the work to the machine that was cleared
    keep_group: float = 0.35  # of the groups that are placed again, those that keep their machines
    reach: float = 1.0  # of a move in time, in typical durations; or else as far as the work has waited
    leeway: float = 0.3  # typical costs by which a move may be too dear before it is given up
    duration_charge: float = 0.43  # these two are as in the timetable's control
    occupancy_charge: float = 0.2
    completion: float = 0.013
    duration: float = 0.14
    setup: float = 0.24
    late_work: float = 0.05  # for open time past an operation's own due date, since each late part must count
    late_work_squared: float = 0.001
    occupancy: float = 0.3  # for the open time that a machine spends waiting for a resource to come back


class ListParams(NamedTuple):
    """Annealing of the timetable's list. Temperatures are in typical costs."""

    stretch: float = 2.5  # of the first list; see `rules.latest_starts`
    ranking_temperatures: tuple[float, float] = 1.2, 0.3
    settled_share: float = 0.7  # of the list, at the end. A move early in it reshuffles all that follows
    tree_share: float = 0.9
    completion: float = 0.2
    duration_charge: float = 1
    occupancy_charge: float = 0.2
    justifying_temperatures: tuple[float, float] = 0.2, 0.05
    justifying_completion: float = 0.02
    justifying_tree_share: float = 0.1
    reassign_share: float = 0.4
    another_share: float = 0.4


class LoadParams(NamedTuple):
    """Annealing of loads. Shares are of the moves."""

    heat: float = 1.0  # the first temperature at a heat of 1, in typical costs
    last_heat: float = 0.03
    leeway: float = 4.0  # typical costs by which a move may be too dear before it is given up
    reach: float = 12.0  # of a move in time, in typical durations
    reassign_share: float = 0.6
    soonest_share: float = 0.1  # those to about when the parts are there
    member_share: float = 0.55  # of those to an oven, those into another load
    swap_share: float = 0.15
    family_share: float = 0.3  # of those to a machine with setups, those beside the same family
    split_share: float = 0.3  # of the rest, those that leave a load for a new one
    block_share: float = 0.2  # and those that take the following loads along
    longest_block: int = 4


class StockParams(NamedTuple):
    """The search for a better share-out of stock. Times are nominal seconds."""

    try_each: float = 1e-5  # of one try, for each operation
    least_try: float = 0.001
    nominal_overhead: float = 0.004
    heat: float = 0.05
    share: float = 0.15  # of the time


class RuleParams(NamedTuple):
    stretches: tuple[float, ...] = 4.0, 2.0, 1.0, 0.1  # of the work that remains, in a latest start
    slower: tuple[float, ...] = 1.3, 1.15, math.inf  # times its shortest duration, that work may take
    many_ties: float = 0.1  # with a greater share, rules are too far behind for more than the first of those
    look_ahead: float = 3  # the K of apparent tardiness cost, in typical durations
    most_seconds: float = 0.5  # nominal, for all the rules together; only queues of thousands come near it


class LocalSearchParams(NamedTuple):
    most_contention: float = 0.06  # typical durations of waiting for resources, if sequences are to guide
    most_contention_at_ovens: float = 0.01  # and if they are to leave loads out
    mending_share: tuple[float, float] = 0.03, 0.4  # of the budget, for the timetable: at none, and at that
    quick_each: float = 5e-5  # a search with fewer seconds for each operation judges that more roughly
    disturbance: float = 0.1  # typical costs, for each change of a promised machine, resource or turn
    tidying_heat: float = 0.3
    past_aim: float = 100  # of waste, for a second past an order's aim
    unaimed_weight: float = 30  # of real tardiness, in the search for aims
    completion: float = 0.02  # the rest are side costs, as in `CostParams`
    setup: float = 0.02
    duration: float = 0.025
    rolling_duration: float = 0.42
    rolling_early_work: float = 0.18


class AnswerParams(NamedTuple):
    effort: tuple[float, float] = 15e-6, 0.0015  # nominal seconds for each operation, and at least
    hedged_effort: tuple[float, float] = 28e-6, 0.002
    most_seconds: float = 0.18
    longer_for_a_pin: float = 10
    setback: tuple[float, float] = 0.1, 2  # a share and typical costs, that a repair has lost
    longer_after_a_setback: float = 50
    heat_after_a_setback: float = 0.4
    share_after_a_report: float = 0.15  # they come often, and seldom change much
    ranking_share: float = 0.05
    ranking_share_when_jammed: float = 0.6
    heat: float = 0.7
    heat_after_a_report: float = 0.05
    most_tidied_when_late: int = 100  # operations; a larger plan that is late needs all the time for that
    most_tidied_in_full: int = 30  # operations; for so few, no round of the later search will do it
    tidying_share_of_an_order: float = 0.2  # new work is in the first gaps, so there is little to gain
    tolerated_loss: tuple[float, float] = 0.02, 0.5  # a share and typical costs, that a right shift may lose
    most_delay: float = 0.25  # typical durations, by which work may slip and still count as staying
    quote_heat: float = 0.01
    quote_gentle_rounds: int = 3
    quote_gentle_weight: float = 0.3  # of the new order's time, against that of any other order


class RepairParams(NamedTuple):
    change_price: int = 60  # seconds of an average order's tardiness, for each change of machine or turn
    machine_change: int = 900  # seconds of delay that disturb as much as another machine does
    long_hold_up: int = 86_400  # seconds, after which a promise is worth nothing
    pin_restarts: int = 10  # of the timetable, in placing pinned work
    pin_attempts: int = 8  # for each
    pin_reaches: tuple[int, ...] = 0, 3, 12, 0  # of its models, in longest durations. The last holds all
    most_modelled_for_pins: int = 350  # operations, for one request
    least_modelled: int = 8  # what any model costs, in operations
    pin_seconds: tuple[float, float] = 1.5, 0.15  # nominal, for CP-SAT: on a request's first pin, and later
    pin_weight: float = 300  # of a soft pin, against the heaviest order
    easing_heats: tuple[float, ...] = 0.1, 0.25, 0.5, 0.25, 0.8, 0.5  # one for each attempt to meet soft pins
    good_easing: float = 0.05  # the share of added tardiness at which no more attempts are made
    easing_leeway: float = 3
    easing_each: float = 1e-4  # nominal seconds for each operation, in an attempt
    most_easing: float = 0.1


class HedgingParams(NamedTuple):
    """Chosen by factorial experiments on simulated tree plants and jobbing shops."""

    ramp_by_scatter: float = 2.5  # times the scatter of a path as long as the order's, of typical operations
    ramp_by_horizon: float = 0.08  # of the time until its end, in which other orders will come
    caution: float = 0.45  # the share of the ramp that lies before the due date
    urgency: float = 9  # typical operations at a scatter of 1, for work that is sure to make its order late
    queue_allowance: float = 1.4  # work is due before its order by this many times the work that follows
    handover_margin: float = 2  # times the scatter of a typical operation
    parts_margin: float = 0.35  # likewise, after a running predecessor only, lest it add up along a tree
    overrun: float = 1.35  # scatters
    least_overrun: int = 720  # seconds
    calm_load: float = 0.35  # orders at risk for each machine; pressure begins here, and is full at one more
    # In typical costs, without and under pressure, when changes are kept for machines that stand idle.
    disturbance: tuple[float, float] = 0.24, 0.7
    answer_heat: float = 0.045
    demand_heat: float = 0.3
    search_heat: float = 0.2
    ranking_share: float = 0.8
    growth: float = 1.5  # of the rounds
    longest_round: float = 20  # seconds
    patience: int = 8  # rounds in a row without a gain
    least_gain: float = 0.01  # typical costs
    idle_price: float = 9.0  # under full pressure, as a side cost
    promise_price: float = 2.0  # typical costs, for work that leaves its promised machine or turn


class PortfolioParams(NamedTuple):
    """Lengths are in seconds, and sizes in operations."""

    shortest_round: float = 0.03
    longest_round: float = 60
    first_round: float = 0.15
    first_round_each: float = 3e-4  # or so much for each operation
    growth: float = 4
    least_cooling: float = 0.1
    enough_cooling: float = 5e-5  # times the size squared; cooling for longer gains less than starting again
    slower_timetable: float = 5  # times that, where the timetable itself is annealed

    # The race.
    shortest_race: float = 2  # with less time, the trials are cut short or left out
    trial_shares: tuple[float, float] = 0.03, 0.08  # of a known time, at most
    shortest_trial: float = 0.01
    qualifiers: int = 3  # contenders that get a second trial
    hopeless: float = 0.6  # a contender that is so far behind gets none
    close: float = 0.1
    slight: float = 0.01  # to hand a plan back with so little gained does not raise a contender's standing
    close_share: float = 0.5  # of the leader's time
    behind_share: float = 0.06
    least_room: float = 0.1  # of the best plan's tardiness
    form_bonus: float = 8  # a finisher that always gains gets so many shares more
    last_share: float = 0.12  # of a known time, for the finishers
    last_share_after_annealing: float = 0.03

    # Who contends, and how.
    most_late_for_tabu: int = 3  # orders; it needs moves that help all of them at once
    longest_tabu: float = 1  # after which the workers share what they have found
    staffed_restart: tuple[float, float] = 0.28, 0.6  # the share for ranking, and the heat after it
    ranking_of_shapes: tuple[float, float] = 0.9, 0.2
    flexible_heat: float = 1.5  # in `solve`, if all work has a choice of machines
    proposal_share: float = 0.85  # of its round; the rest lets single operations pass one another
    heat_after_a_proposal: float = 0.05
    uphill: float = 0.008  # the share of such moves in the order of trees, with one late order
    most_uphill: float = 0.065
    jitter: float = 0.6  # doublings of those shares
    wide_jitter: float = 2
    brief_round: float = 1
    least_contention_to_justify: float = 0.02
    most_tied_to_justify: float = 0.1  # the share of operations
    justifying: tuple[float, float] = -1, 1.5  # doublings of its heat

    # The finishers: their share; their heats, or their first and longest round; and their growth.
    warm: tuple[float, tuple[float, float], float] = 0.06, (0.3, 0.7), 2
    cool: tuple[float, tuple[float, float], float] = 0.04, (0.02, 0.2), 1.5
    polishing: tuple[float, float, float, float] = 0.04, 0.4, 2, 1.1
    proving: tuple[float, float, float, float] = 0.04, 0.4, 60, 3
    loosely_tied: float = 0.6  # with such a share of maximum waits, CP-SAT gets these shares and first round:
    for_loose_ties: tuple[float, float, float] = 0.5, 1, 1.2
    first_neighbourhood: int = 45
    surely_provable: int = 60
    perhaps_provable: int = 300
    tidying_share: float = 0.02  # of a known time, while the plan could still be less late
    tidying_each: float = 1e-3  # for each operation
    longest_tidying: float = 1


COST, SEQUENCES, TREES = CostParams(), SequenceParams(), TreeParams()
RUIN, LISTS, RULES = RuinParams(), ListParams(), RuleParams()
LOCAL_SEARCH, ANSWERS, REPAIR = LocalSearchParams(), AnswerParams(), RepairParams()
HEDGING, PORTFOLIO = HedgingParams(), PortfolioParams()
LOADS, STOCK = LoadParams(), StockParams()
