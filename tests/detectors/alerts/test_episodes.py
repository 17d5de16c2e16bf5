from dataclasses import replace

from detectors.alerts.episodes import EpisodeBook
from detectors.core.detector import Notice
from schemas.alerts import Evidence, Kind, Severity


def notice(kind, severity, time=100.0):
    evidence = Evidence(detector=kind, statistic=2, threshold=1)
    return Notice("ship", kind, severity, time, time - 10, 55.0, 5.0, f"{kind} seen", evidence, 211000001)


def test_a_second_detector_adds_evidence_and_the_explaining_kind_wins():
    book = EpisodeBook()
    first = book.note(notice(Kind.ABRUPT_MANOEUVRE, Severity.WARNING))
    second = book.note(notice(Kind.POSITION_FAULT, Severity.WARNING, 110.0))
    third = book.note(notice(Kind.UNUSUAL_TRACK, Severity.WARNING, 120.0))
    assert first.id == second.id == third.id
    assert (third.revision, third.state, third.kind) == (3, "updated", "position_fault")
    assert len(third.evidence) == 3


def test_a_note_never_lowers_or_renames_a_warning():
    book = EpisodeBook()
    book.note(notice(Kind.ABRUPT_MANOEUVRE, Severity.WARNING))
    event = book.note(notice(Kind.POSITION_FAULT, Severity.INFO))
    assert (event.kind, event.severity) == ("abrupt_manoeuvre", "warning")


def test_a_repeated_notice_is_no_news():
    book, drifting = EpisodeBook(), notice(Kind.DRIFTING, Severity.WARNING)
    assert book.note(drifting).state == "raised"
    assert book.note(replace(drifting, time=200.0)) is None
    assert book.note(replace(drifting, severity=None)).state == "cleared"
    assert book.note(replace(drifting, severity=None)) is None


def test_ids_come_from_content():
    ids = [EpisodeBook().note(notice(Kind.DRIFTING, Severity.WARNING, time)).id for time in (100.0, 100.0, 900.0)]
    assert ids[0] == ids[1] != ids[2]
