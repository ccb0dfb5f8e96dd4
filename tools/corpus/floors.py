"""The level that each figure must hold."""

from dataclasses import dataclass

from figures import Figure

AT_LEAST, AT_MOST = "at least", "at most"
# A level for a count is a share (so many, of so many), so that it applies to any number of problems.
Level = float | tuple[int, int]

# (set, figure): (sense, level on the whole set, level on the sample where the set has one)
FLOORS: dict[tuple[str, str], tuple[str, *tuple[Level, ...]]] = {
    ("nl", "solved"): (AT_LEAST, (190, 190)),
    ("nl", "median evaluations"): (AT_MOST, 7),
    ("nl", 'only "solved?"'): (AT_MOST, 0),
    ("affine", "solved"): (AT_LEAST, (72, 73)),
    ("rescaled", "solved"): (AT_LEAST, (216, 218)),
    ("starts", "solved"): (AT_LEAST, (975, 1000), (975, 1000)),
    ("respelled", "solved"): (AT_LEAST, (48, 49)),
    ("respelled", "unsolved or over 3 times the evaluations"): (AT_MOST, 1),
    ("wide", "solved"): (AT_LEAST, (967, 977), (470, 474)),
    ("wide", "over 10 times PATH's evaluations"): (AT_MOST, (25, 833), (13, 420)),
    ("wide", "most evaluations of a town"): (AT_MOST, 60, 60),
    ("convex", "solved"): (AT_LEAST, (130, 132), (53, 54)),
    ("convex", "median iterations"): (AT_MOST, 30, 30),
    ("convex", 'say "no solution" in time'): (AT_LEAST, (16, 18), (7, 8)),
    ("contact", "solved"): (AT_LEAST, (97, 112), (61, 63)),
    ("contact", "solved, large piles aside"): (AT_LEAST, (85, 87), (85, 87)),
    ("contact", "median iterations, large piles aside"): (AT_MOST, 30, 30),
    ("mapped", "solved, large piles aside"): (AT_LEAST, (85, 87), (85, 87)),
    ("mapped", "median iterations, large piles aside"): (AT_MOST, 30, 30),
}
NEVER_ALLOWED = ("false successes", 'false "no solution"', "crashed or hung")


@dataclass(frozen=True)
class Limit:
    sense: str
    value: float

    def admits(self, value: float) -> bool:
        return value >= self.value if self.sense == AT_LEAST else value <= self.value

    def __str__(self) -> str:
        return f"{self.sense} {self.value:g}"


def limit_of(name: str, figure: Figure, is_sample: bool) -> Limit | None:
    """None for a figure that is only reported."""
    if figure.name in NEVER_ALLOWED:
        return Limit(AT_MOST, 0)
    if (name, figure.name) not in FLOORS:
        return None
    sense, *levels = FLOORS[name, figure.name]
    level = levels[is_sample]
    if not isinstance(level, tuple):
        return Limit(sense, level)
    whole, part = divmod(figure.among * level[0], level[1])
    return Limit(sense, whole + (sense == AT_LEAST and part > 0))
