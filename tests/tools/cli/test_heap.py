"""How the command gets its memory."""
import re
import resource
import subprocess
import sys

import pytest

MEGABYTE = 1 << 20

pytestmark = pytest.mark.no_sanitizer


def test_huge_pages_are_requested_for_all_of_a_large_heap(tenon, root, tmp_path):
    source = tmp_path / "main.tn"
    source.write_bytes(subprocess.check_output([sys.executable, root / "tools/bench/shapes.py", "branches", "10"]))
    trace = tmp_path / "trace"
    subprocess.run(["strace", "-f", "-e", "trace=madvise,brk", "-o", trace, tenon.path, "build", source, "-o",
                    tmp_path / "main"], check=True)
    text = trace.read_text()
    requests = [(int(start, 16), int(size)) for start, size in re.findall(r"\((0x\w+), (\d+), MADV_HUGEPAGE", text)]
    pages = {page for start, size in requests for page in range(start, start + size, 2 * MEGABYTE)}
    heap_ends = [int(end, 16) for end in re.findall(r"brk\(.*= (0x\w+)", text)]
    assert min(pages) >= heap_ends[0] + MEGABYTE
    assert any(heap_ends[1] + 80 * MEGABYTE < page < heap_ends[-1] for page in pages)
    assert len(requests) < 2 * len(pages)


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_small_program_compiles_in_little_memory(tenon, tmp_path, limit):
    (tmp_path / "main.tn").write_text("7")
    ran = tenon("build", "main.tn", "-o", "main", cwd=tmp_path,
                preexec_fn=lambda: resource.setrlimit(limit, (48 * MEGABYTE, 48 * MEGABYTE)))
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert subprocess.run([tmp_path / "main"]).returncode == 7
