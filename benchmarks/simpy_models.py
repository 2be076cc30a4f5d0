"""Plain SimPy models of the peak hour, a two-class day and late running, as yardsticks."""

import random
from bisect import bisect_left, insort

import simpy

DAY = 1440


def peak(rng, trains=30, stations=10, interval=120, dwell=50, dwell_sd=7, reoccupation=70, run=100):
    """The largest departure delay of one peak, in seconds."""
    env, delays = simpy.Environment(), []
    platforms = [simpy.Resource(env) for _ in range(stations)]

    def clear(platform, request):
        yield env.timeout(reoccupation)
        platform.release(request)

    def train(due):
        for platform in platforms:
            yield env.timeout(max(due - env.now, 0))
            request = platform.request()
            yield request
            yield env.timeout(max(rng.gauss(dwell, dwell_sd), due + dwell - env.now, 0))
            delays.append(env.now - due - dwell)
            env.process(clear(platform, request))
            yield env.timeout(run)
            due += dwell + run

    for number in range(trains):
        env.process(train(number * interval))
    env.run()
    return max(delays)


def one_direction(rng, each, sections, fast_min, slow_min, headway=3):
    """The slow trains' waits on the way, in minutes, with one siding at every loop."""
    env, waits = simpy.Environment(), []
    loops = [simpy.Resource(env) for _ in range(sections + 1)]
    entries = [simpy.Resource(env) for _ in range(sections)]
    passing = [[] for _ in range(sections)]

    def enter(section):
        with entries[section].request() as request:
            yield request
            yield env.timeout(headway)

    def fast(start):
        yield env.timeout(start)
        for section in range(sections):
            env.process(enter(section))
            yield env.timeout(fast_min)

    def slow(start):
        yield env.timeout(start)
        siding = None
        for section in range(sections):
            came = env.now
            with entries[section].request() as request:
                yield request
            times = passing[section]
            while (i := bisect_left(times, env.now - headway + 1e-9)) < len(times):
                if times[i] >= env.now + slow_min - fast_min + headway:
                    break
                if section and siding is None:
                    siding = loops[section].request()
                    yield siding
                yield env.timeout(max(times[i] + headway - env.now, 0))
            if siding is not None:
                siding = loops[section].release(siding) and None
            waits.append((env.now - came) * bool(section))
            env.process(enter(section))
            yield env.timeout(slow_min)

    start = 0.0
    while (start := start + headway + rng.expovariate(1 / (DAY / each - headway))) < DAY:
        for section, times in enumerate(passing):
            insort(times, start + section * fast_min)
        env.process(fast(start))
    for _ in range(each):
        env.process(slow(rng.uniform(0, DAY)))
    env.run()
    return sum(waits) / each


def day(rng: random.Random, *line):
    """The mean wait of a slow train, over both directions."""
    return (one_direction(rng, *line) + one_direction(rng, *line)) / 2


def trains_of(dependencies):
    """Each train's events: the number, the planned time, the least since the last, the waits."""
    time, journeys = dependencies.timeline.time, dependencies.timed.journeys
    waits = [[] for _ in time]
    source, target, slack = dependencies.links[:3]
    gaps = time[target] - time[source] - slack
    for first, second, gap in zip(source.tolist(), target.tolist(), gaps.tolist(), strict=True):
        waits[second].append((first, gap))
    least = (time - time[list(range(-1, len(time) - 1))] - dependencies.own_slack).tolist()
    events = list(zip(range(len(time)), time.tolist(), least, waits, strict=True))
    ends = zip(journeys.first.tolist(), journeys.last.tolist(), strict=True)
    return [events[2 * first : 2 * last + 2] for first, last in ends]


def late_day(trains, starts_late):
    """Each event's delay in seconds, where trains keep their order."""
    env = simpy.Environment(initial_time=min(events[0][1] for events in trains))
    happened = [env.event() for events in trains for _ in events]
    delays = [0] * len(happened)

    def train(events, late):
        ready = events[0][1] + late
        for index, (event, planned, least, waits) in enumerate(events):
            ready = max(env.now + least, planned) if index else ready
            for other, gap in waits:
                ready = max(ready, (yield happened[other]) + gap)
            if ready > env.now:
                yield env.timeout(ready - env.now)
            happened[event].succeed(env.now)
            delays[event] = env.now - planned

    for events, late in zip(trains, starts_late, strict=True):
        env.process(train(events, late))
    env.run()
    return delays
