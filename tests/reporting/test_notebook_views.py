import base64
import io
import re

import numpy as np
import pytest
from matplotlib.image import imread

import ccsim
from ccsim import Library, schemes


def cells(value):
    rows = re.findall("<tr>(.*?)</tr>", value._repr_html_())[1:]
    return [re.findall("<td>(.*?)</td>", row) for row in rows]


def test_a_scheme_shows_its_array():
    assert [" ".join(row[1:]) for row in cells(schemes.centralized(3, 1))] == [
        "* 0 1",
        "0 * 2",
        "1 2 *",
    ]


def test_a_large_scheme_is_cut_short_and_says_so():
    scheme = schemes.centralized(30, 2)
    assert np.shape(cells(scheme)) == (40, 25)
    assert "40 of 435 descriptors" in scheme._repr_html_()
    assert "24 of 30 users" in scheme._repr_html_()


@pytest.mark.parametrize("users", [22, 60, 5000])
def test_a_huge_scheme_is_not_listed(users):
    scheme = schemes.centralized(users, users // 2)
    assert "too large to show" in scheme._repr_html_()
    assert not {"placement", "members"} & set(vars(scheme))


def by_hand(schedule):
    return ccsim.Plan.from_codewords(
        schedule.scheme, schedule.capacities, None, schedule.codewords()
    )


@pytest.mark.parametrize("kind", [lambda schedule: schedule, by_hand])
def test_a_timeline_has_a_bar_for_each_descriptor(kind):
    schedule = ccsim.solve(schemes.centralized(4, 1), [4, 3, 2, 1], "50%")
    assert kind(schedule)._repr_html_().count("<i ") == schedule.qoe
    wide = kind(ccsim.solve(schemes.centralized(30, 1), [1] * 30))._repr_html_()
    assert (wide.count("<span>user "), "24 of 30 users" in wide) == (24, True)


def test_a_result_shows_its_table():
    schedule = ccsim.solve(schemes.centralized(3, 1), [3, 2, 1], "50%")
    result = ccsim.simulate(Library.synthetic(3, width=16, height=16), schedule)
    assert tuple(int(row[4]) for row in cells(result)) == result.qoe_per_user


def test_users_text_stays_text():
    library, trace = Library.synthetic(1, width=8, height=8), ccsim.channels.fading(2, 2, rng=1)
    result = ccsim.stream(library, schemes.centralized(2, 1), trace)
    object.__setattr__(result, "names", ("<b>a & $b", "x" * 500))
    first, second = (row[0] for row in cells(result))
    assert (first, len(second)) == ("&lt;b&gt;a &amp; <span>$</span>b", 32)


def test_a_clip_shows_its_middle_frame_and_no_style_leaks():
    clip = Library.synthetic(1, width=16, height=8).clip(0)
    html = clip._repr_html_()
    data = base64.b64decode(re.search('base64,(.*?)"', html)[1])
    middle = clip.rgb(len(clip.planes[0]) // 2)
    assert np.array_equal(np.round(255 * imread(io.BytesIO(data))), middle)
    selectors = re.findall(r"([^{}]+)\{", re.search("<style>(.*)</style>", html)[1])
    assert {selector.split()[0] for selector in selectors} == {".ccsim-view"}
    assert "," not in "".join(selectors)
