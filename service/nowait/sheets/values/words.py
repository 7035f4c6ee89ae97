"""Cells that hold one of a few words: yes or no, a status, a priority."""

import re
from collections.abc import Mapping

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded, words_of
from nowait.sheets.findings import UnknownWord


def _by_word(meanings: dict[str, str]) -> dict[str, str]:
    return {folded(word): meaning for meaning, words in meanings.items() for word in words.split(",")}


_YES = "x yes y 1 true t on ja j wahr oui vrai si sí sì sim tak vero verdadero waar ✓ ✔ ☑ ☒ \xd7"
_NO = "no n 0 false f off nein falsch non faux falso nee não nie onwaar ☐"
_TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)

# In the order in which they win where a cell has several, as SAP's `REL CNF` has.
_STATES = {
    "cancelled": """cancelled, canceled, deleted, void, voided, aborted, skipped, obsolete, dlfl, dlt,
        storniert, gelöscht, abgebrochen, lövm, annulé, annulée, cancelado, cancelada, anulado, annullato,
        geannuleerd, anulowane""",
    "done": """done, complete, completed, finished, closed, ended, shipped, delivered, invoiced,
        reported as finished, cnf, teco, clsd, dlv, comp, cmpl, fertig, erledigt, abgeschlossen, beendet,
        rückgemeldet, fertiggemeldet, geliefert, rück, tabg, terminé, terminée, fini, clôturé, soldé, livré,
        terminado, terminada, completado, completada, finalizado, finalizada, cerrado, cerrada, hecho,
        completato, completata, finito, chiuso, terminato, gereed, klaar, afgerond, voltooid, concluído,
        concluída, zakończone, klar""",
    "hold": """hold, on hold, held, blocked, suspended, lkd, gesperrt, zurückgestellt, bloqué, suspendu,
        bloqueado, bloccato, sospeso, geblokkeerd, wstrzymane""",
    "paused": "paused, interrupted, stopped, unterbrochen, pausiert, en pause, interrompu, pausado, in pausa",
    "running": """running, in progress, in process, started, wip, ongoing, processing, in production, in work,
        work in progress, in arbeit, in bearbeitung, läuft, begonnen, gestartet, angefangen, en cours,
        démarré, en curso, en proceso, iniciado, in corso, in lavorazione, bezig, in uitvoering, gestart,
        em andamento, w toku""",
    "failed": "failed, rework, redo, nacharbeit",
    "open": """open, new, planned, firm planned, firmed, firm, released, created, pending, waiting, queued,
        ready, scheduled, unscheduled, not started, to do, approved, active, delayed, late, overdue, on time,
        on track, backlog, partial, partially complete, partially completed, rel, crtd, pcnf, offen, neu,
        geplant, fest geplant, freigegeben, frei, eröffnet, erof, trück, angelegt, wartend, bereit,
        nicht begonnen, teilrückgemeldet, ouvert, planifié, lancé, à faire, en attente, prévu, abierto,
        abierta, pendiente, planificado, planificada, liberado, liberada, aperto, pianificato, rilasciato,
        da fare, in attesa, gepland, vrijgegeven, aberto, pendente, nowe""",
}
STATES = tuple(_STATES)
_STATE_OF = _by_word(_STATES)

PRIORITIES = {"low": 0.5, "normal": 1, "high": 3, "rush": 10}  # and the weight of each
_PRIORITY_OF = _by_word(
    {
        "low": "low, lowest, very low, l, c, niedrig, gering, basse, faible, baja, bassa, laag, baixa, niski",
        "normal": """normal, medium, med, standard, regular, routine, m, b, mittel, normale, moyenne, media,
            normaal, gemiddeld, normalny, not urgent""",
        "high": "high, important, h, a, hoch, wichtig, haute, élevée, alta, alto, hoog, wysoki",
        "rush": """rush, urgent, very urgent, critical, hot, expedite, express, emergency, asap, very high,
            highest, eilig, eil, dringend, sehr hoch, kritisch, urgente, critique, crítica, spoed, pilne""",
    }
)


def truth_of(cell: str) -> bool | None:
    return _TRUTH.get(re.sub(r"[.,]0+$|\ufe0f", "", cell.lower()))


def read_truth(cell: str) -> bool:
    if (truth := truth_of(cell)) is None:
        raise ValueError(f"{quoted(cell)} is neither yes (x, yes, true, 1) nor no (empty, no, false, 0)")
    return truth


def state_of(cell: str) -> str | None:
    if state := _STATE_OF.get(folded(re.sub(r"^\d+\W+", "", cell))):
        return state
    if folded(cell).startswith(
        ("waiting", "awaiting", "pending", "ready", "wartet")
    ) and "ship" not in folded(cell):
        return "open"
    codes = [_STATE_OF.get(word) for word in words_of(cell)]
    is_list_of_codes = cell.isupper() and all(3 <= len(each) <= 4 for each in cell.split())
    if is_list_of_codes and (codes[0] if codes else None) and "not" not in words_of(cell):
        return next(state for state in STATES if state in codes)
    return None


def read_state(cell: str, own: Mapping[str, str]) -> str:
    """`own` has the plant's own words, folded."""
    if (state := own.get(folded(cell)) or state_of(cell)) not in STATES:
        flag = quoted(f"{cell}=open")
        raise UnknownWord(
            f"the status {quoted(cell)} is not known; set --word {flag}, or {', '.join(STATES[:-2])}"
        )
    assert state is not None
    return state


def priority_of(cell: str, own: Mapping[str, str]) -> float | None:
    """The weight of a priority that is a word."""
    word = folded(re.sub(r"^\d+\W+(?=[^\W\d])", "", cell))
    return PRIORITIES.get(own.get(folded(cell)) or _PRIORITY_OF.get(word, ""))


def parse_word(text: str) -> tuple[str, str]:
    """The word and its meaning in `Shipped=done`."""
    word, _, meaning = text.rpartition("=")
    meanings = (*STATES, *PRIORITIES)
    if not word.strip() or meaning.strip().lower() not in meanings:
        raise ValueError(f"{quoted(text)} is not WORD=MEANING with one of the meanings {', '.join(meanings)}")
    return word.strip(), meaning.strip().lower()
