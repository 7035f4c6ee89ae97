"""Takes each workshop's revisions through the rules, and closes its books at the end."""

from collections import defaultdict
from collections.abc import Iterable

from nowait.audit import (
    duration_rules,
    guess_rules,
    link_rules,
    listing_rules,
    load_rules,
    machine_rules,
    move_rules,
    outage_rules,
    pause_rules,
    piece_rules,
    pin_rules,
    promise_rules,
    queue_rules,
    resource_rules,
    state_rules,
    stock_rules,
)
from nowait.audit.acceptance import judge, with_hindsight
from nowait.audit.findings import Findings, MalformedRevision
from nowait.audit.ledger import Ledger
from nowait.audit.news import News
from nowait.audit.parts import whole_revisions
from nowait.audit.pending_events import PendingEvents
from nowait.audit.plan import Plan
from nowait.audit.refusals import plain_cause
from nowait.audit.scene import Faults, Scene, Terms
from nowait.contract.events import DEFAULT_WORKSHOP, Event
from nowait.contract.refusal import quoted
from nowait.contract.schedules import Revision, plain_number

RULES = (
    *promise_rules.RULES,
    *move_rules.RULES,
    *listing_rules.RULES,
    *outage_rules.RULES,
    *state_rules.RULES,
    *guess_rules.RULES,
    *pause_rules.RULES,
    *duration_rules.RULES,
    *link_rules.RULES,
    *machine_rules.RULES,
    *resource_rules.RULES,
    *load_rules.RULES,
    *piece_rules.RULES,
    *stock_rules.RULES,
    *pin_rules.RULES,
    *queue_rules.RULES,
)
_DEFAULT_TERMS = Terms()


def check(events: list[Event], revisions: Iterable[Revision], terms: Terms = _DEFAULT_TERMS) -> Findings:
    """Hold revisions, whole or in parts and of any workshops, against the events that led to them."""
    findings = Findings()
    logs: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        logs[event.workshop].append(event)
    audits = {workshop: _WorkshopAudit(workshop, log, terms) for workshop, log in logs.items()}

    def add_fault(revision: Revision, fault: str) -> None:
        findings.add_fault(f"{_prefix(revision.workshop)}revision {revision.revision}: {fault}")

    try:
        for revision in whole_revisions(revisions, add_fault):
            findings.revisions += 1
            if revision.workshop not in audits:
                audits[revision.workshop] = _WorkshopAudit(revision.workshop, [], terms)
            for fault in audits[revision.workshop].take(revision):
                add_fault(revision, fault)
    except MalformedRevision as error:
        findings.add_fault(f"{error}; nothing after it was checked")
        return findings
    if not findings.revisions:
        findings.add_fault("there is no revision")
    for audit in audits.values():
        audit.close(findings)
    findings.weighted_tardiness = plain_number(findings.weighted_tardiness)
    return findings


def _prefix(workshop: str) -> str:
    return "" if workshop == DEFAULT_WORKSHOP else f"workshop {quoted(workshop)}, "


class _WorkshopAudit:
    def __init__(self, workshop: str, events: list[Event], terms: Terms) -> None:
        self._workshop = workshop
        self._terms = terms
        self._ledger = Ledger(assumes_progress=terms.feedback == "assumed")
        self._pending = PendingEvents(events, lambda event: judge(event, self._ledger, terms))
        self._before: Plan | None = None

    def take(self, revision: Revision) -> Faults:
        try:
            plan = Plan(revision)
        except ValueError as error:
            yield f"it holds a time that does not exist: {error}"
            return
        news = News()
        self._pending.judge_until(plan.time)
        yield from self._enter_events(plan, news)
        self._ledger.revive_corrected(plan, news)
        self._ledger.take_estimates(plan, news)
        self._ledger.read_guesses(plan, news)
        if self._before:
            self._ledger.note_abandoned_work(self._before, plan)
        scene = Scene(plan, self._before, self._ledger, news, self._terms, self._pending.has_later(plan.time))
        guess_rules.read_guesses(scene)
        for rule in RULES:
            yield from rule(scene)
        yield from self._stale_estimates(plan)
        self._ledger.settle(plan)
        self._before = plan

    def _enter_events(self, plan: Plan, news: News) -> Faults:
        for event_id in plan.revision.events:
            if event := self._pending.take(event_id, plan.time):
                if cause := plain_cause(event, self._ledger):
                    yield f"event {quoted(event_id)} should have been refused: {cause}"
                self._ledger.enter(event, plan, news)
            elif self._pending.was_taken(event_id):
                yield f"event {quoted(event_id)} is reflected a second time"
            else:
                yield f"event {quoted(event_id)} is not among the log's valid events"

    def _stale_estimates(self, plan: Plan) -> Faults:
        """Only where a log ends with the machine still down does its last estimate stand."""
        for kind, down in ("machine", plan.down), ("resource", plan.resources_down):
            for name, outages in down.items():
                is_stale = any(outage.estimated and outage.end < plan.time for outage in outages)
                if is_stale and self._pending.comes_up_later(kind, name, plan.time):
                    yield f"{kind} {quoted(name)} is still down, but its estimate has not been extended"

    def close(self, findings: Findings) -> None:
        folder = "" if self._workshop == DEFAULT_WORKSHOP else f"{self._workshop}/"
        last_time = self._before.time if self._before else 0
        for event, first_verdict in self._pending.left_over():
            verdict = with_hindsight(first_verdict, event, self._ledger)
            findings.unreflected.append(folder + event.id)
            text = f"{_prefix(self._workshop)}event {quoted(event.id)} ({event.type}) is in no revision"
            if verdict.doubt:
                findings.notes.append(f"{text}; {verdict.doubt}")
            elif verdict.may_wait and event.time >= last_time:
                findings.notes.append(f"{text}; it may change nothing, and wait for the next")
            elif not verdict.refused:
                findings.add_fault(f"{text}, though nothing is wrong with it")
        total, weighted = self._ledger.tardiness()
        findings.total_tardiness += total
        findings.weighted_tardiness += weighted
        findings.unfinished += sorted(folder + name for name in self._ledger.orders)
