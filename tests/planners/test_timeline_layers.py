"""Views of plans whose layers go out together."""

import re

import pytest

import ccsim
from ccsim._reporting.text.notation import lesson_lines
from ccsim.channels import rayleigh_gains
from ccsim.planners import beamforming, superposition
from ccsim.schemes import centralized, multi_antenna


def bars_by_user(plan):
    lanes = re.findall(r"<span>user \d+</span><div>(.*?)</div>", plan._timeline(plan.scheme.users))
    return [
        [
            {name: float(value) for name, value in re.findall(r"(\w+):([\d.]+)", style)}
            for style in re.findall(r'<i style="(.*?)"', lane)
        ]
        for lane in lanes
    ]


def layered():
    return superposition(centralized(4, 1), [30, 20, 10, 3])


def beamed(limit="100%", seed=0):
    return beamforming(multi_antenna(4, 1, 2), rayleigh_gains(4, 2, seed), limit, snr_db=10)


def test_superposed_layers_are_stacked_over_the_whole_time():
    plan = layered()
    (slot,) = plan._broadcast.slots
    bars = [bar for lane in bars_by_user(plan) for bar in lane]
    tops = {bar["top"] for bar in bars}
    assert len(bars) == plan.qoe and len(tops) == len(slot.layers) == 3
    for top in tops:
        spans = {(bar["left"], bar["width"]) for bar in bars if bar["top"] == top}
        assert min(spans)[0] == 0
        assert sum(width for _, width in spans) == pytest.approx(100, abs=0.1)


def test_a_groups_beams_share_one_span():
    plan, tops = beamed(), {}
    for lane in bars_by_user(plan):
        for bar in lane:
            tops.setdefault((bar["left"], bar["width"]), set()).add(bar["top"])
    assert [len(each) for each in tops.values()] == [3] * len(plan.scheme.groups)


def test_many_slots_are_drawn_in_few_columns():
    plan = beamforming(multi_antenna(9, 2, 2, "subsets"), rayleigh_gains(9, 2, 0))
    lanes = bars_by_user(plan)
    assert len(plan.scheme.groups) > 300 and max(map(len, lanes)) <= 120
    assert max(lane[-1]["left"] + lane[-1]["width"] for lane in lanes) == pytest.approx(
        100, abs=0.1
    )


@pytest.mark.parametrize("make", [layered, beamed])
def test_the_report_and_the_notebook_say_what_goes_together(make, tmp_path):
    plan = make()
    assert "same time" in plan._repr_html_()
    page = tmp_path / "report.html"
    assert ccsim.report(page, ccsim.Library.synthetic(files=4), plan).verified
    assert "same time" in page.read_text(encoding="utf-8")


def test_a_plan_that_sends_nothing_has_no_bars():
    for plan in (beamed(0), superposition(centralized(4, 1), [30, 20, 10, 3], 0)):
        assert bars_by_user(plan) == [[]] * 4


def test_a_lesson_explains_each_user_that_is_served():
    plans = [beamed(limit, seed) for limit in ("1%", "5%", "50%") for seed in range(10)]
    plans += [superposition(centralized(4, 1), [snr_db, 2, 1, 0], "5%") for snr_db in range(9, 40)]
    for plan in plans:
        lines = lesson_lines(plan, range(4), 4)[-4:]
        assert [" = " in line for line in lines] == [count > 0 for count in plan.qoe_per_user]
