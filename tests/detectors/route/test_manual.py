import re
from pathlib import Path

from detectors.route import evidence

PAGE = (Path(__file__).parents[3] / "docs" / "methods" / "route-ekf.md").read_text(encoding="utf-8")


def test_the_pages_weights_are_those_in_use():
    rows = [line.split("|") for line in PAGE.splitlines() if re.match(r"\| `\w+` (\|[^|]*){4}\|$", line)]
    printed = {row[1].strip(" `"): [float(cell.replace("−", "-").strip() or 0) for cell in row[3:6]] for row in rows}
    readings = evidence.TURNED_OFF_WEIGHTS, evidence.LEFT_LANE_WEIGHTS, evidence.EMPTY_WATER_WEIGHTS
    assert printed == {name: [getattr(weights, name) for weights in readings] for name in evidence.Signs._fields}


def test_the_pages_example_prints_what_it_says(capsys):
    example = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out == example.rsplit("# ", 1)[1]
