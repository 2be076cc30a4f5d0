from benchmarks.measure import RAILCAP, Figure, Skipped, costs, ratio
from tests.importing.real import FEEDS
from tests.support import REAL_TIMETABLES, SAMPLES

HARDEST = "Hanshin main line"


def figures(scratch):
    if not all((REAL_TIMETABLES / file).exists() for file, *_ in FEEDS.values()):
        raise Skipped("the real timetables are not shipped; set RAILCAP_TIMETABLES")
    found = {}
    for number, (name, (file, *options)) in enumerate(FEEDS.items()):
        folder = scratch / f"real-{number}"
        costs([*RAILCAP, "import", REAL_TIMETABLES / file, *options, "--out", folder], repeats=1)
        # Each beside its own yardstick, since CPU time drifts on a shared machine.
        lines = folder / "line.yaml", SAMPLES / "valley.yaml"
        found[name] = costs(*([*RAILCAP, "capacity", line] for line in lines), repeats=1)
    others = [name for name in found if name != HARDEST]
    slowest = max(others, key=lambda name: found[name][0].seconds / found[name][1].seconds)
    for name, bound in ((slowest, 8), (HARDEST, 30)):
        built, answer = found[name]
        title = f"capacity, built for a real regular line ({name}) / one answer"
        yield ratio(title, built.seconds, answer.seconds, bound)
    megabytes = max(built.megabytes for built, _ in found.values())
    yield Figure("capacity, built for a real regular line: memory", megabytes, 1000, "MB")
