"""Two workshops that get the same random inputs, of which only one is ever restarted from its snapshot."""

from nowait.planning.simulation.policies import PLAN
from nowait.planning.simulation.weights import RULES
from nowait.workshop.choice import Choice
from tests import chance
from tests.shop import Shop, cancelled, quick_search, stamp, withdrawn

PAUSES = 0, 0.001, 0.25, 0.5, 1, 2, 5


class Twins:
    def __init__(self, rng, source, **fixed):
        self.rng, self.source, self.requests = rng, source, (None, None)
        start = rng.choice([0, chance.CLOCKS_GO_FORWARD, chance.CLOCKS_GO_BACK])
        settings = {
            "feedback": rng.choice(["assumed", "reported"]),
            "promise": rng.choice(["times", "sequence"]),
            "window": rng.choice([7200, 1800, 6 * 3600]),
            **rng.choice([{}, {}, {"spread": 0.3}, {"spread": 0.3, "learn": True}]),
            **fixed,
        }
        self.twins = self.shop, self.restarted = Shop(start, **settings), Shop(start, **settings)
        events = source.opening(rng, start)
        for shop in self.twins:
            shop.send(start, *events)

    def run(self, steps):
        """They must agree after every step, and their revisions must pass the checker."""
        self.go_on(steps)
        steady, restarted = ([each.to_json() for each in shop.revisions] for shop in self.twins)
        assert steady == restarted
        self.shop.audit()

    def go_on(self, steps):
        rules = [
            self.events_come,
            self.timers_fire_late,
            self.a_refused_event_changes_nothing,
            self.time_passes,
            self.a_search_ends_and_the_next_begins,
            self.one_twin_restarts,
        ]
        weights = [self.rng.random() ** 2 for _ in rules]  # so that some runs are mostly of one kind
        for rule in self.rng.choices(rules, weights, k=steps):
            rule()
            assert self.shop.snapshot() == self.restarted.snapshot(), rule.__name__

    def any_event(self, now):
        if self.rng.random() < 0.15:
            return withdrawn(self.rng.choice(self.shop.accepted[-self.rng.choice((1, 4, 30)) :]).id)
        shown = self.shop.revisions[-self.rng.choice((1, 1, 1, 6)) :][0]  # its orders may have closed since
        return self.source.any_event(self.rng, now, shown.operations)

    def events_come(self):
        now = self.shop.now + self.rng.choice(PAUSES)
        events = [self.any_event(now) for _ in range(self.rng.randint(1, 3))]
        for shop in self.twins:
            shop.send(now, *events)

    def timers_fire_late(self):
        now = self.shop.now + 3 * self.rng.choice(PAUSES)
        events = [self.any_event(now)] * self.rng.randint(0, 1)
        for shop in self.twins:
            shop.send_after_a_stop(now, *events)

    def a_refused_event_changes_nothing(self):
        now = self.shop.now
        event = self.source.spoiled(self.rng, self.any_event(now)) | {"time": stamp(now)}
        for shop in self.twins:
            shop.send(now, cancelled("Nobody"))  # any word of an order lets overdue work slide first
            before = shop.snapshot()
            if shop.send(now, event).refused:
                assert shop.snapshot() == before

    def time_passes(self):
        now = self.shop.now + self.rng.choice(PAUSES)
        for shop in self.twins:
            shop.send(now)

    def a_search_ends_and_the_next_begins(self):
        publishes = self.rng.random() < 0.5
        for shop, request in zip(self.twins, self.requests, strict=True):
            if request := request or shop.workshop.search_request():
                shop.workshop.offer(request, quick_search(request), "search")
            if publishes:
                shop.publish_improvement()
        self.requests = [shop.workshop.search_request() for shop in self.twins]

    def a_trial_ends(self):
        """It is really played, but its result is chance, so that every policy gets its turn."""
        request = self.shop.workshop.search_request()
        self.restarted.workshop.search_request()
        if request and request.trial:
            outcome = request.trial.comparison(request.plan, 0, request.seed).run(lambda: False)
            assert min(outcome.excess.values()) == 0
        choice = Choice(self.rng.choice((PLAN, *RULES)))
        for shop in self.twins:
            shop.workshop.floor.choice = choice
            shop.forget_offer()
        self.requests = None, None

    def one_twin_restarts(self):
        for shop in self.twins:
            shop.publish_improvement()
        self.shop.forget_offer()  # a plan that is only tidier waits for a revision, and is not stored
        self.restarted.restart()
        self.requests = None, None
