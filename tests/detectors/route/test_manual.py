import re
from pathlib import Path

PAGE = (Path(__file__).parents[3] / "docs" / "methods" / "route-ekf.md").read_text(encoding="utf-8")


def test_the_pages_example_prints_what_it_says(capsys):
    example = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out == example.rsplit("# ", 1)[1]
