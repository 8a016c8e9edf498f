import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import symdisc
from symdisc.api.compiling import compile_file
from tests.samples import W3, W_STATE

MARKUP = "<img src=x onerror=document.title=1>&$_$[bold]"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    @property
    def plots(self):
        return {
            attributes["alt"].removeprefix("Plot: "): attributes["src"]
            for tag, attributes in self.tags
            if tag == "img"
        }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("pages")


@pytest.fixture(scope="module")
def result(folder):
    state = shutil.copy(W_STATE, folder / f"{MARKUP}.qasm")
    options = {"device": "willow_pink", "accuracy": 0.1, "seed": 1}
    return symdisc.run(state, "number,shift", report=folder / "run.html", **options)


def test_the_page_holds_its_plots_and_asks_for_nothing_else(result, folder):
    page = Page((folder / "run.html").read_text())
    assert page.plots.keys() == {"scores", "sectors", "blocks", "shots", "placement"}
    for source in page.plots.values():
        kind, _, content = source.partition(",")
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(base64.b64decode(content)).tag.endswith("svg")
    assert not [tag for tag, attributes in page.tags if tag == "script" or "href" in attributes]
    assert f"{result.shots.total:,}" in page.text


def test_users_text_stays_text(result, folder):
    assert MARKUP in Page((folder / "run.html").read_text()).text
    device = folder / "device.json"
    device.write_text(f'{{"format": 1, "name": "{MARKUP}", "base": "line:4"}}')
    compiled = compile_file(W_STATE, device=str(device), report=folder / "compile.html")
    page = Page((folder / "compile.html").read_text())
    assert MARKUP in page.text
    assert page.plots.keys() == {"placement"}
    assert MARKUP in Page(compiled._repr_html_()).text
    assert MARKUP in str(compiled)


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_chromium_draws_every_plot(result, folder):
    # The page forbids scripts, so one around it reads what the browser made of it.
    (folder / "frame.html").write_text(
        '<iframe src="run.html" onload="document.title = [...this.contentDocument.images]'
        '.map(image => image.naturalWidth).join()"></iframe>'
    )
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'profile'}",
        # Chromium does not start as root with its sandbox on.
        *(["--no-sandbox"] if os.name == "posix" and os.geteuid() == 0 else []),
    ]
    command = [BROWSER, *flags, "--dump-dom", (folder / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    widths = re.search("<title>(.*)</title>", dom)[1].split(",")
    assert len(widths) == 5
    assert all(int(width) > 300 for width in widths)


def test_plots_from_python_show_the_results_figures(result):
    bars = result.plot("shots").axes[0].patches
    expected = [result.shots.discovery, result.shots.exploitation, result.blind.shots]
    assert [bar.get_width() for bar in bars] == expected
    intervals = [tuple(line.get_xdata()) for line in result.plot("scores").axes[0].lines]
    assert all(each.interval in intervals for each in result.candidates)
    with pytest.raises(symdisc.InputError, match="Did you mean 'scores'"):
        result.plot("score")


@pytest.mark.parametrize(
    ("make", "plots"),
    [
        (lambda: symdisc.discover(W3, "ring", max_shots=1), {"scores"}),
        (lambda: symdisc.watch([W3, W3], "number"), {"scores"}),
        (lambda: symdisc.identify_sector(W3, "number"), {"sectors"}),
        (lambda: symdisc.cost("number", qubits=3), {"placement"}),
        (lambda: symdisc.run(W3, assume="spin", target="charges"), {"sectors", "shots"}),
    ],
)
def test_other_results_have_pages(make, plots, tmp_path):
    make().write_report(tmp_path / "page.html")
    assert Page((tmp_path / "page.html").read_text()).plots.keys() == plots
