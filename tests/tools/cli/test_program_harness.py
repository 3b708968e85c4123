"""The harness for program files must be able to fail."""
import pytest

from program_files import Mismatch, check_program

PRINTS_A = '(syscall 1 1 "a" 1) 7'
DIVIDES = "(var zero 0)\n(/ 1 zero)"


@pytest.mark.parametrize("expectations, program, complaint", [
    (['exit 8', 'stdout "a"'], PRINTS_A, "status 7, expected 8"),
    (['exit 7', 'stdout "b"'], PRINTS_A, "differs at byte 0"),
    (['exit 7'], PRINTS_A, "differs at byte 0"),
    (['exit 7', 'stdout "a"', 'message "hello"'], PRINTS_A, "lacks /hello/"),
    (['stdout "a"'], PRINTS_A, "exactly one of"),
    (['exit 7', 'stdot "a"'], PRINTS_A, "unknown expectation"),
    (['trap 2:1 division by zero'], DIVIDES, "lacks"),
    (['trap division overflow'], DIVIDES, "lacks"),
    (['error 1'], "missing", "lacks"),
])
def test_wrong_expectation_is_caught(tenon, tmp_path, expectations, program, complaint):
    path = tmp_path / "case.tn"
    path.write_text("".join(f";! {line}\n" for line in expectations) + program)
    with pytest.raises(Mismatch, match=complaint):
        check_program(tenon, path)
