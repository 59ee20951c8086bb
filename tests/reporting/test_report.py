"""The report that steps through a delivery, as text and in a real browser."""

import base64
import re
import shutil
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import ccsim
from ccsim import Library, planners, schemes
from ccsim._reporting.pages.viewer import Viewer

THREE = schemes.centralized(3, 1)
VIDEOS = Library.synthetic(3, frames=5, width=48, height=32)
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")


def steps_of(path="report.html"):
    """The text of each step."""
    sections = re.findall(r'<section class="step">(.*?)</section>', Path(path).read_text("utf-8"))
    return [" ".join(unescape(re.sub("<[^>]*>", " ", each)).split()) for each in sections]


def counts(step, way):
    return [int(count) for count in re.findall(rf"{way}: (\d+) of", step)]


def test_the_demo_says_what_happened_and_its_report_agrees(cli):
    said = cli("demo").stdout
    assert "user 0 removes B₁ and gets A₂; user 1 removes A₂ and gets B₁" in said
    assert "all 12 missing parts in 0.95 s. Unicast would have delivered 7" in said
    start, first, *_, last = steps_of("demo/report.html")
    assert "User 1 stores A₂ B₂ C₂ D₂" in start and "A₂ ⊕ B₁" in first
    assert "User 0 cancels B₁ with its cache, and gains A₂" in first
    assert (counts(last, "Coded"), counts(last, "Unicast")) == ([4, 4, 4, 4], [4, 4, 2, 1])
    pictures = re.findall(r'class="picture (\w+)"', Path("demo/report.html").read_text("utf-8"))
    is_same = np.equal(pictures[-8::2], pictures[-7::2])
    assert is_same.tolist() == [True, True, False, False] and pictures[1] != pictures[-7]


def test_the_bits_shown_are_those_that_were_sent(folder):
    library = Library.from_bytes([b"left", b"over"])
    plan = ccsim.solve(schemes.centralized(2, 1), [1, 1])
    ccsim.report("report.html", library, plan)
    sent = "".join(f"{a ^ b:08b}" for a, b in zip(b"ft", b"ov", strict=True))
    assert f"sent {sent}" in steps_of()[1]


def test_a_lost_codeword_gives_nothing(folder):
    ccsim.report("report.html", VIDEOS, ccsim.solve(THREE, [2, 2, 2]), link=ccsim.Link([2, 1, 2]))
    _, first, _, last = steps_of()
    assert "User 1 wants B₁ , but did not get it" in first and counts(last, "Coded") == [3, 1, 3]


def test_a_descriptor_that_needs_two_codewords_comes_with_the_second(folder):
    too_fast = [(0, 2)], 9
    codewords = [too_fast, ([(0, 1), (1, 1)], 1), ([(1, 1)], 1), ([(0, 2), (1, 0)], 1)]
    plan = ccsim.Plan.from_codewords(THREE, [1, 0, 0], None, codewords)
    ccsim.report("report.html", VIDEOS, plan)
    steps = steps_of()
    assert [counts(step, "Coded")[0] for step in steps] == [1, 1, 1, 2, 3]
    assert "earlier codewords, and gains A₂" in steps[3] and "cancels B₁ with" in steps[4]


@pytest.mark.parametrize(
    "plan",
    [
        lambda: ccsim.solve(THREE, [3, 2, 1], 0),
        lambda: planners.superposition(THREE, [20, 10, 0], 0.3),
        lambda: planners.nested(schemes.refined(THREE, 4), [3, 2, 1], 0.4),
        lambda: planners.multicast(THREE, ccsim.channels.rayleigh_gains(3, 2, rng=0)),
        lambda: planners.regrouped(THREE, [3, 2, 1], 0.5),
        lambda: planners.shared_demands(THREE, [3, 2, 1], [0, 0, 0]),
    ],
)
def test_the_last_step_has_what_users_really_decoded(plan, folder):
    result = ccsim.report("report.html", VIDEOS, plan())
    held = np.add(result.cached_per_user, result.qoe_per_user).tolist()
    assert counts(steps_of()[-1], "Coded") == held


def test_the_steps_of_a_changing_channel_keep_its_pauses(cli):
    Path("a.csv").write_text("time,a,b\n0,1,1\n1,0,0\n2,1,1\n")
    Path("a.bin").write_bytes(bytes(125_000))
    line = "run a.bin --t 0 --trace a.csv --quantity mbps --intervals 3 --time-limit 3 --out out"
    assert "unicast to each interval's strongest users" in cli(line).stdout
    moments = [re.search(r"sent by (\S+) s", step)[1] for step in steps_of("out/report.html")[1:]]
    assert moments == ["1", "3"]


def test_a_user_of_beams_subtracts_what_its_cache_rebuilds(folder):
    ccsim.report("report.html", VIDEOS, planners.beamforming(THREE, [1, 1, 1]))
    assert "User 0 rebuilds the signal of B₁ from its cache, subtracts it" in " ".join(steps_of())


def test_unicast_is_followed_to_the_limit(folder):
    ccsim.report("report.html", VIDEOS, ccsim.solve(THREE, [1, 1, 1], 1.4))
    last = steps_of()[-1]
    assert last.startswith("At the limit of 1.4 s") and counts(last, "Unicast") == [3, 3, 1]


def test_among_many_users_the_steps_serve_those_who_are_shown(folder):
    scheme = schemes.shared_caches([user % 3 for user in range(201)], 1)
    ccsim.report("report.html", VIDEOS, ccsim.solve(scheme, np.arange(1, 202)))
    gained = [sum(counts(step, "Coded")) for step in steps_of()]
    assert (np.diff(gained[:-1]) > 0).all() and gained[-1] == 18


def test_a_large_run_is_thinned(folder):
    scheme = schemes.centralized(10, 3)
    ccsim.report("report.html", VIDEOS, ccsim.solve(scheme, np.arange(1, 11)))
    steps, page = steps_of(), Path("report.html").read_text("utf-8")
    assert len(steps) == 25 and steps[-1].startswith("Codeword 210 of 210")
    assert "stops 24 times in 210 codewords" in page and "Only 6 of the 10 users" in page
    assert counts(steps[-1], "Coded") == [120] * 6 and len(page) < 2e6


@pytest.mark.parametrize("descriptors", [3, 300])
def test_a_picture_is_the_middle_frame_of_what_was_decoded_by_then(descriptors):
    scheme = schemes.refined(THREE, descriptors // 3)
    delivery = ccsim.Delivery(Library.synthetic(3, frames=3, width=48, height=32), scheme)
    delivery.send(ccsim.solve(scheme, [1, 1, 1]), until=0.4)
    user = delivery.users[0]
    gained, then = user._decoder.decoded().copy(), user.clip()._picture()
    delivery.send(ccsim.solve(scheme, [1, 1, 1], held=delivery.held))
    assert Viewer(user).picture(gained) == then != user.clip()._picture()


@pytest.fixture
def page(folder):
    if not BROWSER:
        pytest.skip("there is no Chromium or Chrome")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=BROWSER, args=quiet)
        yield browser.new_page(viewport={"width": 360, "height": 740}, has_touch=True, offline=True)
        browser.close()


@pytest.mark.slow
def test_a_browser_steps_by_keyboard_and_by_touch_on_a_phone(page, folder):
    names = ["<script>document.title='ran'</script>", "</style>$x & y", "w" * 200]
    ccsim.report("report.html", VIDEOS, ccsim.solve(THREE, [3, 2, 1]), names=names)
    problems, requests = [], []
    page.on("pageerror", problems.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / "report.html").as_uri())
    step = page.locator(".step:visible")

    def picture():
        style = step.locator(".picture").first.evaluate("e => getComputedStyle(e).backgroundImage")
        return base64.b64decode(style.partition("base64,")[2][:-2])

    assert "Codeword 1 of 3" in step.inner_text() and all(n in step.inner_text() for n in names)
    first = picture()
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    assert "User 2 cancels A₃ with its cache, and gains C₁" in step.inner_text()
    assert "Codeword 2 of 3" in page.get_by_role("slider").get_attribute("aria-valuetext")
    assert first.startswith(b"\x89PNG") and picture() != first
    page.keyboard.press("Home")
    page.get_by_text("Back", exact=True).tap()
    assert "Before anything is sent" in step.inner_text()
    for _ in range(5):
        page.get_by_text("Next", exact=True).tap()
    assert "Codeword 3 of 3" in step.inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert (page.title(), problems) == ("ccsim delivery report", [])
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
