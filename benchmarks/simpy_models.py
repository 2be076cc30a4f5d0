"""Plain SimPy models of the peak hour and of a two-class day, as yardsticks."""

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
