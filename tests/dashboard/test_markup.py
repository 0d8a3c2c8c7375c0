import re

import pandas as pd
import pytest
from builders import result

from ieegbench.results.snapshot import Snapshot
from ieegbench_dashboard import markup, wording
from ieegbench_dashboard.report import report

NAME = '"><script>alert(1)</script>'


def test_text_stays_text_in_content_attributes_and_code():
    html = markup.join([markup.tag("p", NAME, title=NAME), markup.note(f"`{NAME}`")])
    assert "<script" not in html
    assert html.count("&quot;&gt;&lt;script&gt;") == 3


def test_the_report_escapes_every_name_and_carries_the_badges():
    facts = {"dataset": NAME, "params": {NAME: NAME}, "notes": [NAME], "simulated": True}
    protocols = {"within-patient": 0.7, "within-patient-shuffled": 0.9}
    page = report(Snapshot([result(NAME, a, protocol=p, **facts) for p, a in protocols.items()]))
    assert "<script" not in page
    rows = [row for row in re.findall("<tr>.*?</tr>", page) if "alert" in row]
    assert all(">simulated<" in row for row in rows)
    # Two on the leaderboard, one on the ladder, and one among the gaps.
    assert ["+20.0" in row for row in rows] == [True, True, False, True]


def test_verdicts_reach_the_first_card_the_leaderboard_and_the_papers_tables():
    scores = {"temporal-spectral": 0.97, "dwt-svm": 0.7}
    results = [result(name, a, seed=seed) for name, a in scores.items() for seed in range(3)]
    page = report(Snapshot([*results, result("cnn1d", 0.9, protocol="holdout-70-30")]))
    assert "<strong>1 of 3 figures</strong>" in page
    for section in page.split("<section")[1:3]:
        assert "✓ reproduced" in section
        assert "▼ below" in section
        assert "? inconclusive" in section


@pytest.mark.parametrize("values", [[0.5], [1.0], [0.0], [-0.3, 0.97], [0.951, 0.953], [0, 431.0]])
def test_a_scale_holds_all_its_values_in_a_few_steps(values):
    scale = markup.Scale.covering(pd.DataFrame([*values, None]))
    assert scale.low - 1e-9 <= min(values) <= max(values) <= scale.high + 1e-9
    assert 1 <= round((scale.high - scale.low) / scale.step) <= 5


def test_numbers_are_printed_as_in_papers():
    assert [wording.score(v) for v in (0.9724, float("nan"))] == ["97.2", "–"]
    assert wording.score(-0.25, "mcc") == "−0.250"
    assert [wording.signed(v) for v in (0.031, -0.031, -1e-5)] == ["+3.1", "−3.1", "0.0"]
    assert [wording.seconds(v) for v in (0.017, 2.14, 600)] == ["17 ms", "2.1 s", "10 min"]
