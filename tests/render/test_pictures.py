import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from tests.support import SAMPLES

VALLEY = SAMPLES / "valley.yaml"
HOSTILE = "</svg><script>document.title='x'</script>$\\frac$&"


def texts(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["capacity", SAMPLES / "sotobo.yaml"], "Binds: crossing, 36 a day"),
        (["capacity", VALLEY, SAMPLES / "commuter-peak.yaml"], "107, shared-loop"),
        (["nclass", SAMPLES / "three-classes.yaml", "--trains", 900], "Planned, 900"),
        (["single-track", SAMPLES / "sotobo-1979.yaml", "--ignore", "crossing"], "no limit"),
        (["optimum", VALLEY], "Recommended, 107"),
        (["optimum", SAMPLES / "commuter-peak.yaml"], "Capacity, 720"),
        (["spacing", VALLEY], "capacity against cost"),
        (["spacing", VALLEY, "--target", 150], "Target, 150"),
        (["sweep", VALLEY, "--vary", "stations.Birch.loop=none,shared"], "shared"),
        (["sweep", VALLEY, "--vary", "trains=50:450:50", "--vary", "headway=1:4:0.5"], "Mean wait"),
        (["check", VALLEY, SAMPLES / "valley-clash.csv"], "1 error"),
        (
            ["check", VALLEY, SAMPLES / "valley-clash.csv", "--window", "06:35-07:30"],
            "4 of 6 trains",
        ),
        (["simulate", SAMPLES / "sotobo-1979.yaml", "--days", 2], "68 of 68 trains"),
        (["delay", SAMPLES / "commuter-peak.yaml", "--runs", 20], "Recommended"),
        (["tidal", SAMPLES / "tidal-metro.yaml"], "the fleet binds"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_every_command_draws(railcap, tmp_path, command, words):
    assert railcap(*command, "--plot", tmp_path / "p.svg").code in (0, 1)
    assert words in texts(tmp_path / "p.svg")


@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_kinds_of_picture(railcap, tmp_path, name, start):
    railcap("capacity", VALLEY, "--plot", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize("name", ["p.gif", "missing/p.svg"])
def test_a_picture_that_cannot_be_saved_is_refused_first(railcap, tmp_path, name):
    result = railcap("capacity", VALLEY, "--plot", tmp_path / name)
    assert (result.code, result.out) == (2, "")


def test_without_matplotlib_the_message_gives_the_install_command(railcap, tmp_path, monkeypatch):
    monkeypatch.setattr("railcap_cli.commands.plotting.find_spec", lambda _: None)
    for command in (
        ["capacity", VALLEY, "--plot", tmp_path / "p.svg"],
        ["report", VALLEY, "--out", tmp_path / "r"],
    ):
        result = railcap(*command)
        assert (result.code, "pip install" in result.err) == (2, True)


def test_a_missing_font_is_pointed_out(railcap, tmp_path, monkeypatch):
    monkeypatch.setattr("railcap_cli.render.plots.canvas._installed_fonts", list)
    result = railcap("capacity", VALLEY, "--set", "name=外房線", "--plot", tmp_path / "p.png")
    assert "No installed font has the characters" in result.err


@pytest.fixture
def hostile_report(railcap, save, tmp_path):
    line = (
        VALLEY.read_text()
        .replace("Birch", f"'{HOSTILE.replace(chr(39), '')}'")
        .replace("Valley line", "<img src=x>")
    )
    timetable = (
        (SAMPLES / "valley-clash.csv").read_text().replace("Birch", HOSTILE.replace("'", ""))
    )
    result = railcap("report", save(line), save(timetable, "t.csv"), "--out", tmp_path / "r.html")
    assert result.code == 0
    return tmp_path / "r.html"


def test_the_report_is_whole_escaped_and_loads_nothing(hostile_report):
    tags, links = set(), []

    class Parser(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for key, value in attributes if key.endswith(("href", "src")))

    page = hostile_report.read_text(encoding="utf-8")
    Parser().feed(page)
    assert not tags & {"script", "img", "link", "iframe"}
    assert all(link.startswith("#") for link in links)
    assert "://" not in page
    headings = [
        "The bottleneck",
        "The cheapest upgrades",
        "The timetable&#x27;s findings",
        "Assumptions",
        "Sources",
    ]
    assert re.findall("<h2>(.*?)</h2>", page) == headings


def test_the_report_in_a_browser(hostile_report, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("there is no Chromium on PATH")
    quiet = (
        "disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    flags = ["headless", *quiet.split(), f"user-data-dir={tmp_path / 'profile'}", "dump-dom"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags), hostile_report.as_uri()]
    page = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    assert "<title>&lt;img src=x&gt;: capacity report</title>" in page
    assert (page.count("<svg"), page.count("<script")) == (3, 0)
    assert page.index("</svg>") < page.index("<h2>Sources</h2>") < page.index("</body>")
