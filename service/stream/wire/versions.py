"""Every internal record begins with two letters that say what it is, and its format."""

from schemas.errors import UnusableInput


def refuse_newer_record(record: bytes, signature: bytes) -> None:
    """A record of a later release must wait for that release, rather than be thrown away as damaged."""
    if record[:2] == signature[:2] and record[2:3] > signature[2:3]:
        raise UnusableInput(
            f"a topic holds records of format {record[2]}, newer than this release's, {signature[2]}; upgrade Wakewatch"
        )
