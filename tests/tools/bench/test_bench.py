"""The benchmark's programs agree with their twins, and the runner refuses to time ones that do not."""
import shutil
import subprocess

import pytest


def bench(root, tenon, folder, *arguments):
    command = [root / "tools/bench/run", "--tenon", tenon.path, "--folder", folder, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def test_every_program_agrees_with_its_twins(root, tenon, tmp_path):
    ran = bench(root, tenon, tmp_path, "check")
    assert ran.returncode == 0, ran.stderr
    for twin in (root / "tools/bench/kernels").glob("*.c"):
        lua = ", lua5.4" if twin.with_suffix(".lua").exists() else ""
        assert f"| {twin.stem} | tenon -O0, tenon -O2, tenon interp, tcc{lua} |" in ran.stdout
    assert "| big | tenon interp, tenon -O0, tenon -O2, tcc |" in ran.stdout
    assert (tmp_path / "big.tn").read_text().count("\n") == (tmp_path / "big.c").read_text().count("\n")


@pytest.mark.outside_tool
def test_a_timed_run_prints_ratios_and_verdicts(root, tenon, tmp_path):
    ran = bench(root, tenon, tmp_path, "run", "--quick", "-n", "1", "-k", "sieve", "--skip", "gcc-O0")
    assert ran.returncode == 0, ran.stderr
    rows = [line.strip("| ").split(" | ") for line in ran.stdout.splitlines() if line.startswith("|")]
    assert rows[0] == ["Kernel", "Size", "gcc -O2", "tenon -O2", "tenon -O0", "tcc"]
    assert rows[2][0] == "sieve" and all(float(cell.rstrip("×")) > 0 for cell in rows[2][3:])
    assert [row[-1] in ("met", "**missed**") for row in rows[-3:]] == [True] * 3


@pytest.mark.outside_tool
def test_a_twin_that_disagrees_is_not_timed(root, tenon, tmp_path):
    shutil.copytree(root / "tools/bench", tmp_path / "tools/bench")
    twin = tmp_path / "tools/bench/kernels/sieve.c"
    twin.write_text(twin.read_text().replace("count++", "count += 2"))
    for section in ("run", "check"):
        ran = bench(tmp_path, tenon, tmp_path / "out", section, "--quick", "-k", "sieve", "--skip", "gcc-O0,O0,lua")
        assert ran.returncode == 1
        assert "sieve" in ran.stderr and "| sieve" not in ran.stdout


@pytest.mark.outside_tool
@pytest.mark.parametrize("flags, title", [([], "Scaling"), (["--warm"], "Scaling, with warmed memory")])
def test_scaling_prints_each_level_the_control_and_two_verdicts(root, tenon, tmp_path, flags, title):
    ran = bench(root, tenon, tmp_path, "scaling", "--quick", "-n", "1", "--shapes", "strings", "--base", "2", *flags)
    assert ran.returncode == 0, ran.stderr
    assert f"## {title}" in ran.stdout.splitlines()
    rows = [line.strip("| ").split(" | ") for line in ran.stdout.splitlines() if line.startswith("|")]
    assert rows[0][1:3] == ["Time at 2×", "Time at 20×"]
    assert sorted(source.read_text().count("message number") for source in tmp_path.glob("*.tn")) == [2000, 20000]
    assert [row[0] for row in rows[2:5]] == ["strings, -O0", "strings, -O2", "linear control"]
    assert {len(row) for row in rows[:5]} == {9}
    assert 21 <= int(rows[4][6].removesuffix(" MB")) <= 25  # 20 MiB, and the C library.
    assert [row[1] for row in rows[-2:]] == ["at most 12×"] * 2
