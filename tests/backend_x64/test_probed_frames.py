"""In an object file a frame of 2 KB is already probed, and the probe loop counts in r11."""
import subprocess

import pytest

PROGRAM = """
(def (through-memory int) ((n int))
    (var cells (array {cells} int))
    (set (at cells n) n)
    (at cells (band n 7)))
(export (def (weigh int) ((a int) (b int) (c int) (d int) (e int) (f int))
    (var p (* a b)) (var q (* b c)) (var r (* c d)) (var s (* d e)) (var t (* e f))
    (+ (through-memory a) a b c d e f p q r s t)))
"""
CALLER = "long weigh(long, long, long, long, long, long); int main(void) { return weigh(1, 2, 3, 4, 5, 6); }"


@pytest.mark.parametrize("cells", [200, 256, 400, 512])
def test_values_survive_a_call_whose_frame_is_probed(tenon, tmp_path, cells):
    (tmp_path / "weigh.tn").write_text(PROGRAM.format(cells=cells))
    (tmp_path / "main.c").write_text(CALLER)
    built = tenon("build", "-c", "--disable-pass", "inline-calls", "weigh.tn", "-o", "weigh.o", cwd=tmp_path)
    assert built.returncode == 0, built.stderr
    subprocess.run(["gcc", "main.c", "weigh.o", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 1 + 21 + (2 + 6 + 12 + 20 + 30)
