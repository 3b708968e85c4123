"""Vim highlights Tenon as it should, and the TextMate grammar knows the same words."""
import json
import re
import subprocess

import pytest

# A line, the text in it to look at, and the group that all of that text should have.
CASES = [
    ("(def (is-even? int) ((n int)) n)", "def", "Definition"),
    ("(def (is-even? int) ((n int)) n)", "is-even?", "Function"),
    ("(def (f ptr byte) () p)", "byte", "Type"),
    ("( if a b)", "if", "Control"),
    ("(var if 1)", "if", ""),
    ("(if-not a)", "if-not", ""),
    ("(* a b)", "*", "Operator"),
    ("(. point x)", ".", "Form"),
    ("(f point.x2)", "point.x2", ""),
    ("(f -0xffu8)", "-0xffu8", "Number"),
    ("(f 1_000)", "1_000", "Number"),
    ("(f 2e-3 1)", "2e-3", "Float"),
    ("(f ';' 1)", "';'", "Character"),
    ("(f '\"' name)", "name", ""),
    ("(f '\\u00e9')", "'\\u00e9'", "Character"),
    ('(f "a ; (if" 1)', '"a ; (if"', "String"),
    ('(f "a\\"b" 1)', '\\"', "Escape"),
    ('(f "a\\qb")', "\\q", "BadEscape"),
    ('(f) ; (if "1', '; (if "1', "Comment"),
]


def vim(root, path, expression):
    """The value of a Vim expression, with the file open."""
    result = path.with_name("result.json")
    commands = [f"set runtimepath^={root}/tools/editors/vim", "filetype plugin on", "syntax on", f"edit {path}",
                f"call writefile([json_encode({expression})], '{result}')", "quit!"]
    arguments = [word for command in commands for word in ("-c", command)]
    subprocess.run(["vim", "-Nes", "-u", "NONE", "-i", "NONE", *arguments], stdin=subprocess.DEVNULL, check=True)
    return json.loads(result.read_text())


@pytest.mark.outside_tool
def test_vim_highlights_each_kind_of_text(root, tmp_path):
    path = tmp_path / "cases.tn"
    path.write_text("".join(line + "\n" for line, _, _ in CASES))
    groups = vim(root, path, "map(getline(1, '$'), {y, text -> map(range(len(text)), "
                             "{x -> synIDattr(synID(y + 1, x + 1, 1), 'name')})})")
    for (line, text, group), found in zip(CASES, groups, strict=True):
        assert {name.removeprefix("tenon") for name in found[line.index(text):][:len(text)]} == {group}, line


@pytest.mark.outside_tool
def test_vim_knows_a_script_by_its_first_line(root, tmp_path):
    path = tmp_path / "script"
    path.write_text("#!/usr/bin/env -S tenon run\n0\n")
    assert vim(root, path, "[&filetype, &commentstring]") == ["tenon", "; %s"]


def test_both_grammars_have_the_same_words(root):
    syntax = (root / "tools/editors/vim/syntax/tenon.vim").read_text()
    vim_words = " ".join(re.findall(r"^call s:Words\(.*, '(.*)'\)$", syntax, re.M)).split()
    grammar = json.loads((root / "tools/editors/textmate/tenon.tmLanguage.json").read_text())
    lists = [re.search(r"\(([^?][^()]*\|[^()]*)\)\(\?!", rule.get("match", "")) for rule in grammar["patterns"]]
    words = [word.removeprefix("\\") for found in lists if found for word in found[1].split("|")]
    assert "switch" in words and sorted(words) == sorted(vim_words)
