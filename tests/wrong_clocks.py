"""A feed of ships under way and an active beacon, whose receiver's clock is wrong for a while."""

from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.units import KNOT_MPS
from tests.service.ingest.traffic import SHIP, START, position, sentence, tag

YEAR_S = 365 * 86_400
SHIPS = range(SHIP, SHIP + 6)
BEACON = 970_010_001
WRONG_FROM_S, END_S = 900, 3000


def misdated_lines(skew_s, lasting_s, wrong_from_s=WRONG_FROM_S):
    lines = []
    for second in range(0, END_S, 10):
        time = START + second + (skew_s if wrong_from_s <= second < wrong_from_s + lasting_s else 0)
        lat = 55.0 + 12 * KNOT_MPS * second / METRES_PER_DEGREE
        heard = [position(mmsi, lat, 5.0 + 0.1 * (mmsi - SHIP), sog=12, cog=0, heading=0) for mmsi in SHIPS]
        if second % 60 == 0:
            heard.append(position(BEACON, 56.0, 5.0, sog=0, status=14))
        lines += [tag(f"c:{time}") + sentence(payload) for payload in heard]
    return lines
