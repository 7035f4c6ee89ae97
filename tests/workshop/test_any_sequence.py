"""Random runs, each revision held against the checker."""

from random import Random

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from tests import chance, plant_chance
from tests.shop import Shop, cancelled, quick_search, stamp

# Dice do not shrink, and trying takes minutes.
SEEDED = settings(
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
DICE = st.integers(0, 2**32).map(Random)
PAUSES = st.sampled_from([0, 0.001, 0.25, 0.5, 1, 2, 5])


class AnySequence(RuleBasedStateMachine):
    """Twins get the same inputs, but only one of them is ever restarted from its snapshot."""

    twins = ()
    source = chance

    @initialize(
        start=st.sampled_from([0, chance.CLOCKS_GO_FORWARD, chance.CLOCKS_GO_BACK]),
        feedback=st.sampled_from(["assumed", "reported"]),
        promise=st.sampled_from(["times", "sequence"]),
        hedging=st.sampled_from([{}, {}, {"spread": 0.3}, {"spread": 0.3, "learn": True}]),
        window=st.sampled_from([7200, 1800, 6 * 3600]),
        dice=DICE,
    )
    def open_shops(self, start, feedback, promise, hedging, window, dice):
        self.twins = self.shop, self.restarted = [
            Shop(start, feedback=feedback, promise=promise, window=window, **hedging) for _ in "ab"
        ]
        self.requests = None, None
        events = self.source.opening(dice, start)
        for shop in self.twins:
            shop.send(start, *events)

    @rule(pause=PAUSES, dice=DICE, count=st.integers(1, 3))
    def events_come(self, pause, dice, count):
        now = self.shop.now + pause
        events = [self.source.any_event(dice, now, self.shop.last.operations) for _ in range(count)]
        for shop in self.twins:
            shop.send(now, *events)

    @rule(pause=PAUSES, dice=DICE, with_event=st.booleans())
    def timers_fire_late(self, pause, dice, with_event):
        now = self.shop.now + 3 * pause
        events = [self.source.any_event(dice, now, self.shop.last.operations)] * with_event
        for shop in self.twins:
            shop.send_after_a_stop(now, *events)

    @rule(dice=DICE)
    def a_refused_event_changes_nothing(self, dice):
        now = self.shop.now
        event = self.source.any_event(dice, now, self.shop.last.operations)
        event = self.source.spoiled(dice, event) | {"time": stamp(now)}
        for shop in self.twins:
            shop.send(now, cancelled("Nobody"))  # any word of an order lets overdue work slide first
            before = shop.snapshot()
            if shop.send(now, event).refused:
                assert shop.snapshot() == before

    @rule(pause=PAUSES)
    def time_passes(self, pause):
        for shop in self.twins:
            shop.send(shop.now + pause)

    @rule(publish=st.booleans())
    def a_search_ends_and_the_next_begins(self, publish):
        for shop, request in zip(self.twins, self.requests, strict=True):
            if request := request or shop.workshop.search_request():
                shop.workshop.offer(request, quick_search(request), "search")
            if publish:
                shop.publish_improvement()
        self.requests = [shop.workshop.search_request() for shop in self.twins]

    @rule()
    def one_twin_restarts(self):
        for shop in self.twins:
            shop.publish_improvement()
        self.shop.forget_offer()  # a plan that is only tidier waits for a revision, and is not stored
        self.restarted.restart()
        self.requests = None, None

    @invariant()
    def twins_agree(self):
        assert self.shop.snapshot() == self.restarted.snapshot()

    def teardown(self):
        if self.twins:
            steady, restarted = ([each.to_json() for each in shop.revisions] for shop in self.twins)
            assert steady == restarted
            self.shop.audit()


class AnySequenceOfAPlant(AnySequence):
    source = plant_chance


TestAnySequence, TestAnySequenceOfAPlant = AnySequence.TestCase, AnySequenceOfAPlant.TestCase
TestAnySequence.settings = settings(SEEDED, max_examples=50, stateful_step_count=30)
TestAnySequenceOfAPlant.settings = settings(SEEDED, max_examples=30, stateful_step_count=30)


@settings(SEEDED, max_examples=30)
@given(DICE, st.sampled_from(["times", "sequence"]), st.sampled_from([chance, plant_chance]))
def test_new_orders_and_improvements_never_move_dispatched_work(dice, promise, source):
    shop = Shop(promise=promise)
    shop.send(0, *(each for each in source.opening(dice, 0) if "order" not in each))
    for number in range(8):
        shop.send(now := shop.now + dice.choice((0, 0.5, 3)), source.order(dice, now, f"P{number}"))
        if request := shop.workshop.search_request():
            shop.workshop.offer(request, quick_search(request), "search")
            shop.publish_improvement()
    promised = {}
    for revision in shop.revisions:
        assert revision.moved == revision.broken_no_wait == []
        for row in revision.operations:
            key, place = (
                (row["order"], row["operation"]),
                [row.get(f) for f in ("machine", "start", "end", "resources")],
            )
            if key in promised or row["state"] != "planned":
                assert promised.setdefault(key, place) == place
    shop.audit()
