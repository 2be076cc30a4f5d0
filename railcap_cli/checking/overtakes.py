"""Proving from the given times that two trains change order, wherever exactly they do."""

import numpy as np

from railcap_cli.checking.claims import Claims
from railcap_cli.checking.finding import DOUBTFUL, UNAVOIDABLE
from railcap_cli.checking.readings import Reading
from railcap_cli.checking.scene import Scene
from railcap_cli.operations.forms import Separation
from railcap_cli.operations.journeys import visit_of

_MOST_TRIED = 10_000


def with_proofs(scene: Scene, reading: Reading) -> Reading:
    """An estimated overtake is certain if each train is surely ahead between the same loops."""
    journeys, layout, rows = scene.journeys, scene.railway.layout, reading.rows
    if reading.finding != "overtake":
        return reading
    visit = visit_of(rows.event)
    link = journeys.link_after(visit)
    tried = np.flatnonzero((rows.basis == DOUBTFUL) & ~layout.is_quad[link])[:_MOST_TRIED]
    if not len(tried):
        return reading
    on_links = scene.timed.rules.all["headway"]
    assert isinstance(on_links, Separation)
    trains = journeys.train[rows.ahead[tried]], journeys.train[visit[tried]]
    pair, one, other = Claims(on_links, np.repeat(journeys.train, 2)).meetings(*trains)
    way, shift = journeys.way[visit[tried]][pair], rows.shift[tried][pair]
    queue = layout.queue_of_link[way, journeys.link_after(on_links.visit[one])]
    is_between_loops = queue == layout.queue_of_link[way, link[tried][pair]]

    is_behind, is_ahead = np.zeros((2, len(tried)), dtype=bool)
    for term in on_links.terms:
        mine, theirs = term.follow[one], term.follow[other]
        least_behind = shift - scene.most_between(theirs, mine)
        least_ahead = -shift - scene.most_between(mine, theirs)
        is_behind[pair[is_between_loops & (least_behind > scene.tolerance)]] = True
        is_ahead[pair[is_between_loops & (least_ahead > scene.tolerance)]] = True
    basis = rows.basis.copy()
    basis[tried[is_behind & is_ahead]] = UNAVOIDABLE
    return reading._replace(rows=rows._replace(basis=basis))
