"""Markdown output: a table for each section, and at the end a table of targets, each met or missed."""
from dataclasses import dataclass, field


def times(ratio: float) -> str:
    return f"{ratio:.2f}×" if 0.1 <= ratio < 100 else f"{ratio:.3g}×"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.2f} s"
    return f"{seconds * 1000:.{0 if seconds >= 0.1 else 1 if seconds >= 0.01 else 2}f} ms"


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def table(title: str, method: str, *columns: str, figures: bool = True) -> None:
    print(f"\n## {title}\n\n{method}\n")
    row(*columns)
    row("---", *["---:" if figures else "---"] * (len(columns) - 1))


@dataclass
class Targets:
    rows: list[tuple[str, str, str, str]] = field(default_factory=list)

    def ratio(self, what: str, measured: float, limit: float) -> None:
        self.add(what, f"at most {limit:g}×", times(measured), measured <= limit)

    def add(self, what: str, target: str, measured: str, met: bool) -> None:
        self.rows.append((what, target, measured, "met" if met else "**missed**"))

    def show(self, caveat: str) -> None:
        if self.rows:
            table("Targets", caveat, "What", "Target", "Measured", "Verdict", figures=False)
        for cells in self.rows:
            row(*cells)
