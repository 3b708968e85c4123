"""The page from `tenon emit html`, used in headless Chromium as a reader would use it."""
import json
import re
import subprocess
import sys

import pytest

from headless_browser import Browser

pytestmark = pytest.mark.outside_tool

# The filler puts the code of the later lines out of view.
FILLER = "".join(f"(set seed (+ seed (syscall 39))) ; {i}\n" for i in range(20))
PROGRAM = f"""(var seed (syscall 39))
{FILLER}(def (scale int) ((width int))
    (var area (+ (* width 12345) (syscall 39)))
    (bxor area 54321))
(scale seed)
"""


@pytest.fixture(scope="module")
def running_browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture
def browser(running_browser):
    yield running_browser
    assert running_browser.seen("Runtime.exceptionThrown") == []
    assert len(running_browser.seen("Network.requestWillBeSent")) == 1, "the page loads nothing but itself"


@pytest.fixture
def show(tenon, browser, tmp_path):
    def show_file(text, level="-O0", name="program.tn"):
        source, page = tmp_path / name, tmp_path / f"page{level}.html"
        source.write_bytes(text if isinstance(text, bytes) else text.encode())
        ran = tenon("emit", "html", source, level, "-o", page)
        assert ran.returncode == 0, ran.stderr
        page.read_text(encoding="utf-8")
        browser.open(page)
        return source
    return show_file


def row(pane, text):
    return f"[...document.querySelectorAll('#{pane} .row')].find(r => r.textContent.includes({json.dumps(text)}))"


def texts(browser, selector):
    return browser.evaluate(f"[...document.querySelectorAll('{selector}')].map(e => e.textContent)")


def lit_in_view(browser, pane, kind="lit"):
    return "\n".join(browser.evaluate(f"""[...document.querySelectorAll('#{pane} .{kind} .code')].filter(code => {{
        const box = code.getBoundingClientRect(), view = code.closest('.scroller').getBoundingClientRect();
        return box.top >= view.top && box.bottom <= view.bottom;
    }}).map(code => code.textContent)"""))


def shows_number(text, number):
    return re.search(rf"\b({number}|{number:#x})\b", text) is not None


def assert_shows_only(browser, number, other):
    for pane in ("source", "ir", "assembly"):
        lit = lit_in_view(browser, pane)
        assert shows_number(lit, number) and not shows_number(lit, other), (pane, lit)


def test_pointing_clicking_and_tabbing_follow_a_line(browser, show):
    show(PROGRAM)
    browser.point(row("source", "12345"))
    assert_shows_only(browser, 12345, 54321)

    browser.click(row("source", "12345"))
    browser.move(0, 0)
    assert_shows_only(browser, 12345, 54321)
    browser.press("Tab")
    assert_shows_only(browser, 54321, 12345)
    browser.press("ArrowUp")
    browser.press("ArrowRight")
    assert browser.evaluate("document.activeElement.closest('section').id") == "ir"
    assert_shows_only(browser, 12345, 54321)
    browser.press("Escape")
    assert texts(browser, ".lit") == []


def test_an_instruction_leads_to_its_form_its_machine_code_and_its_slots(browser, show):
    show(PROGRAM)
    browser.point(row("ir", "12345"))
    assert browser.evaluate("[...CSS.highlights.get('form')].join()") == "(* width 12345)"
    exact = lit_in_view(browser, "assembly", "exact")
    assert "imul" in exact and "syscall" not in exact and "syscall" in lit_in_view(browser, "assembly")
    assert texts(browser, "#frame tr.lit td")[:4] == ["width.0", "i64", "rbp-8", "parameter"]
    temporary_register = texts(browser, "#frame tr.lit td")[6].split("/")[0]
    assert f"imul {temporary_register}," in exact

    browser.point(row("assembly", "imul"))
    assert lit_in_view(browser, "ir", "exact").startswith("mul.i64")


def test_the_switch_shows_each_level_with_the_bytes_of_its_executable(tenon, browser, show, tmp_path):
    source = show(PROGRAM, "-O2")
    assert texts(browser, "[aria-pressed=true]") == ["-O2"]
    browser.click(row("source", "54321"))
    for level in ("O0", "O2"):
        browser.click(f"document.getElementById('{level}')")
        assert texts(browser, "[aria-pressed=true]") == [f"-{level}"]
        assert_shows_only(browser, 54321, 12345)

        assert tenon("build", source, f"-{level}", "-o", tmp_path / "out").returncode == 0
        dump = subprocess.run(["objdump", "-dw", tmp_path / "out"], capture_output=True, text=True, check=True).stdout
        decoded = dict(re.findall(r"^ *([0-9a-f]+):\t([0-9a-f ]+?) *\t", dump, re.M))
        shown = dict(zip(texts(browser, "#assembly .lit .margin"), texts(browser, "#assembly .lit .bytes")))
        assert shown and shown.items() <= decoded.items()


def test_text_from_the_program_stays_text(browser, show):
    attacks = ["</script><script>window.attacked=1</script>", "<img src=x onerror=window.attacked=1>", "<!--<script>",
               "</style></title>&amp; @SCRIPT@ ${window.attacked=1}"]
    lines = [f'(syscall 1 1 "{attack}" 0) ; {attack}' for attack in attacks]
    lines += ["(def (<b>f</script> int) ((<i>x int)) <i>x)", "(<b>f</script> 0)"]
    name = "<img src=x onerror=window.attacked=1>.tn"
    show("\n".join(lines).encode() + b"\n; \xe9 \x1b \xe2\x80\xae\n", name=name)
    browser.point(row("source", "(def"))
    assert texts(browser, "#source .code") == lines + ["; \ufffd \u241b \ufffd"]
    assert attacks[0] in "".join(texts(browser, "#ir .code"))
    assert "<i>x" in texts(browser, "#frame td")[0]
    assert name in browser.evaluate("document.title")
    assert browser.evaluate("[typeof attacked, document.scripts.length]") == ["undefined", 2]
    assert texts(browser, "img, b, i") == []


def test_the_theme_follows_the_system(browser, show):
    show(PROGRAM)
    for scheme in ("dark", "light"):
        browser.prefer(scheme)
        ground, text = (
            sum(map(int, re.findall(r"\d+", browser.evaluate(f"getComputedStyle(document.body).{colour}")))) / 3
            for colour in ("backgroundColor", "color"))
        assert (ground - text if scheme == "light" else text - ground) > 150


def test_bytecode_has_a_page_without_source_text(tenon, browser, show, tmp_path):
    bytecode = tenon("emit", "bytecode", "-", "-o", tmp_path / "saved.tbc", stdin=PROGRAM.encode())
    assert bytecode.returncode == 0
    show((tmp_path / "saved.tbc").read_bytes(), name="program.tbc")
    browser.point(row("ir", "12345"))
    assert "imul" in lit_in_view(browser, "assembly", "exact")


def test_a_long_program_makes_its_rows_on_demand(root, browser, show, tmp_path):
    subprocess.run([sys.executable, "-B", root / "tools/bench/big_program.py", tmp_path, "--lines", "5000"], check=True)
    show((tmp_path / "big.tn").read_text() + PROGRAM)
    browser.evaluate("document.querySelector('#source .scroller').scrollTop = 1e7")
    browser.settle()
    browser.point(row("source", "54321"))
    assert_shows_only(browser, 54321, 12345)
    made, total = browser.evaluate("[document.querySelectorAll('#assembly .row').length, assembly.rows.length]")
    assert made < total
