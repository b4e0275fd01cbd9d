"""The page and the picture of alleles, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import mapper

BROWSERS = "chromium", "chromium-browser", "google-chrome"
LINE_CHARTS = ["mapq", "inserts", "mismatches", "clips", "qualities", "indels"]
MARKUP = "<img src=x onerror=alert(1)>&amp;\"'<script>alert(2)"

# Finds the SVG elements that extend beyond their picture, or have invalid coordinates.
OVERFLOWING = """() => [...document.querySelectorAll('svg text, svg polyline, svg rect')].filter(part => {
    const own = part.getBoundingClientRect(), whole = part.closest('svg').getBoundingClientRect();
    return own.left < whole.left - 1 || own.right > whole.right + 1
        || own.top < whole.top - 1 || own.bottom > whole.bottom + 1;
}).map(part => part.outerHTML)"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("no Chromium is on PATH")
    assert path, "CI must install Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def show(browser):
    """Opens a file, which must load nothing else, log no error, and raise no dialog."""
    page, events = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(120_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(what))
    page.on("request", lambda request: request.is_navigation_request() or events.append(request.url))

    def show(path):
        page.goto(path.as_uri())
        assert page.evaluate(OVERFLOWING) == []
        return page

    yield show
    page.close()
    assert events == []


def cells(page, table):
    return [row.locator("th, td").all_text_contents() for row in page.locator(f"#{table} tr").all()]


def test_the_page_shows_the_figures(show, figures, finished, tmp_path):
    found, page = figures(finished), show(tmp_path / "report.html")
    shown = dict(zip(*cells(page, "summary")))
    assert (shown["File"], shown["Reads"], shown["Mapped"]) == ("finished", "3,000", "100.00%")
    assert shown["Duplicates"] == f"{found['flagstat']['QC-passed reads']['primary duplicates'] / 3000:.2%}"
    assert page.locator("#findings").inner_text() == "Nothing looks wrong."
    assert cells(page, "realignment")[1][1] == str(found["realignment"]["reads"])
    for chart in LINE_CHARTS:
        line = page.locator(f"#{chart} .file polyline").first
        assert line.bounding_box()["width"] > 20
        assert line.evaluate("line => getComputedStyle(line).stroke") == "rgb(0, 114, 178)"
    heights = [bar.bounding_box()["height"] for bar in page.locator("#depth rect").all()]
    depths = [contig["depth"] for contig in found["contigs"]]
    assert heights[0] / heights[1] == pytest.approx(depths[0] / depths[1], rel=0.01)
    assert not page.locator("#contigs").is_visible()
    page.locator("summary", has_text="Depth by contig").click()
    assert page.locator("#contigs").is_visible()
    assert [row[:2] for row in cells(page, "contigs")[1:]] == [["chr1", "40,000"], ["chr2", "20,000"]]
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_files_are_compared(show, bam_of, finished, tmp_path):
    foreign = bam_of(["r 4 * 0 0 * * 0 0 A I"] * 99 + ["r 0 one 1 9 1M * 0 0 A I"], name="foreign.bam")
    mapper.write_report([finished, foreign, bam_of([], name="empty.bam")], tmp_path / "all.html")
    page = show(tmp_path / "all.html")
    assert [row[:3] for row in cells(page, "summary")[1:]] == [
        ["finished", "3,000", "100.00%"],
        ["foreign", "100", "1.00%"],
        ["empty", "0", "n/a"],
    ]
    assert "foreign: Only 1.0% of reads are mapped. This may be the wrong" in page.inner_text("#findings")
    page.locator("#legend .file", has_text="foreign").hover()
    opacities = page.locator("#mapq g.file").evaluate_all("all => all.map(g => getComputedStyle(g).opacity)")
    assert opacities == ["0.15", "1"]


def test_a_long_name_leaves_every_column_on_the_page(show, finished, tmp_path):
    named = shutil.copy(finished, tmp_path / f"{'Patient_0042_' * 14}.bam")
    mapper.write_report([named, finished], tmp_path / "all.html")
    page = show(tmp_path / "all.html")
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    overflows = "all => all.map(part => part.scrollWidth - part.clientWidth)"
    assert set(page.locator("html, .scroll, #legend, th").evaluate_all(overflows)) == {0}
    assert cells(page, "summary")[1][0] == named.stem


def test_a_tiny_sample_leaves_the_lines_of_the_others_as_they_are(show, bam_of, finished, tmp_path):
    bases = "ACGT" * 5
    lines = [f"r 99 one 1 0 5S5M40D10M = 9 9000 {bases} * MD:Z:0T4^{'A' * 40}10"] * 3
    drawn = []
    for files in ([finished], [finished, bam_of(lines, name="tiny.bam")]):
        mapper.write_report(files, tmp_path / "all.html")
        page = show(tmp_path / "all.html")
        drawn.append([line.get_attribute("points") for line in page.locator(".f0 polyline").all()])
    assert drawn[0] == drawn[1] != []
    assert page.locator("#clips .f1.sparse").count() == 1 and "Faint" in page.inner_text("#clips figcaption")


@pytest.mark.parametrize(("deleted", "is_pooled"), [(7, False), (80, True)])
def test_captions_speak_only_of_what_is_drawn(show, bam_of, tmp_path, deleted, is_pooled):
    mapper.write_report(bam_of([f"r 0 one 1 60 2M{deleted}D2M * 0 0 ACGT *"]), tmp_path / "report.html")
    page = show(tmp_path / "report.html")
    assert ("counted at 50" in page.inner_text("#indels figcaption")) == is_pooled
    assert page.inner_text("#clips figcaption") == "A rise toward the end means adapters or poor quality."
    assert page.locator("#inserts figcaption").count() == 0


def test_names_stay_text(show, bam_of, tmp_path):
    contig = f"</title></svg></style>{MARKUP}"
    path = bam_of([], [(contig, 100)]).rename(tmp_path / os.fsdecode(MARKUP.encode() + b"\xff.bam"))
    mapper.write_report(path, tmp_path / "report.html")
    page = show(tmp_path / "report.html")
    assert page.locator("img, script").count() == 0
    assert page.title() == page.inner_text("h1") == rf"seedmap report: {MARKUP}\udcff"
    assert cells(page, "contigs")[1][0] == contig


def test_the_picture_of_alleles(show, seedmap, example, finished, tmp_path):
    region = "chr1:19581-19620"
    result = seedmap(
        "alleles", example.reference, finished, "--region", region, "--picture", tmp_path / "a.svg"
    )
    assert result.returncode == 0, result.stderr
    page = show(tmp_path / "a.svg")
    reference, first = page.locator("g").all()[:2]
    assert "19601:-5, frameshift" in first.text_content()
    deletion = first.locator(".deleted").bounding_box()
    bases = [box.bounding_box() for box in reference.locator("rect").all()]
    under = [at for at, box in enumerate(bases) if 0 < box["x"] + 5 - deletion["x"] < deletion["width"]]
    assert [19581 + at for at in under] == list(range(19601, 19606))


def test_amplicons_are_drawn_and_dropouts_named_as_text(show, example, finished, tmp_path):
    folder = example.reference.parent
    scheme = folder / "primers.bed"
    scheme.write_text(scheme.read_text().replace("virus_6", f"{MARKUP}_6"))
    reads, options = sorted(folder.glob("amplicons_*")), mapper.Options(primers=scheme)
    mapper.map_files(folder / "virus.fa", reads, tmp_path / "virus.bam", options)
    mapper.write_report([tmp_path / "virus.bam", finished], tmp_path / "report.html")
    page = show(tmp_path / "report.html")
    assert f"dropped out: {MARKUP}_6." in page.locator("#findings").text_content()
    assert (page.locator("#amplicon-depth circle").count(), page.locator("rect.low").count()) == (8, 1)
    assert cells(page, "amplicons")[6] == [f"{MARKUP}_6", "2", "virus:1035-1266", "dropped out: 0.0x", ""]
