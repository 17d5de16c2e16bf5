"""An alert as a short message for a person."""

from datetime import datetime

from service.store.alerts import Event

_INVISIBLE = "\N{ZERO WIDTH SPACE}"


def title_of(event: Event) -> str:
    """It holds no outside text, because not every service escapes a title."""
    if event["state"] == "cleared":
        heading = "Cleared"
    else:
        heading = ("UNACKNOWLEDGED " if "escalated" in event else "") + event["severity"].upper()
    vessels = " and ".join(str(mmsi) for mmsi in (event["mmsi"], event["other_mmsi"]) if mmsi is not None)
    return f"{heading}: {event['kind'].replace('_', ' ')}" + (f", MMSI {vessels}" if vessels else "")


def body_of(event: Event, console_url: str | None) -> str:
    lines = [_inert(event["summary"])]
    if event["name"]:
        lines.append(f"Vessel: {_inert(event['name'])}")
    place = "unknown" if event["lat"] is None else f"{_angle(event['lat'], 'NS')} {_angle(event['lon'], 'EW')}"
    lines += [f"Position: {place}", f"Time: {datetime.fromisoformat(event['time']):%Y-%m-%d %H:%M:%S} UTC"]
    lines.append(f"{console_url}#alert={event['id']}" if console_url else f"Alert: {event['id']}")
    return "\n".join(lines)


def _inert(text: str) -> str:
    """Apprise escapes HTML and Markdown, but chat services find mentions and links in plain text too."""
    one_line = "".join(letter if letter.isprintable() else " " for letter in text)
    return one_line.replace("@", f"@{_INVISIBLE}").replace("](", f"]{_INVISIBLE}(")


def _angle(degrees: float, sides: str) -> str:
    whole, hundredths = divmod(round(6000 * abs(degrees)), 6000)
    return f"{whole}°{hundredths / 100:05.2f}′{sides[degrees < 0]}"
