"""The n-class model's figures by class: how many trains are overtaken, and for how long."""

import numpy as np

from railcap_cli.formulas import nclass
from railcap_cli.studies.capacity.result import Overtaken, known
from railcap_cli.studies.limits.worked import WorkedLine


def overtaken_classes(worked: WorkedLine) -> tuple[Overtaken, ...]:
    """Each class in the section where its mean wait is longest."""
    model, spans = worked.model, worked.double_spans
    figures = np.zeros((3, len(spans.low), len(model.labels)))
    for chosen, batch in worked.double:
        if batch.is_mixed:
            trains, classes = worked.trains_in(batch.mix), batch.classes
            never = nclass.room(trains, classes)[1] / (trains[..., None] * classes.shares[..., 1:])
            ranked = np.concatenate(
                [
                    np.maximum(1 - never, 0),
                    nclass.overtaken_path_use(trains, classes),
                    nclass.held_wait(trains, classes),
                ]
            )
            by_group = batch.by_group(np.pad(ranked, ((0, 0), (0, 0), (1, 0))))
            figures[:, chosen] = by_group[..., batch.mix.belongs.argmax(axis=0)] * batch.mix.members
    waits, found = worked.section_waits("double")[0], []
    for index, train in enumerate(model.line.classes):
        worst = int(waits[:, index].round(9).argmax())
        share, path_use, held = figures[:, worst, index]
        if not np.isfinite(waits[worst, index]) or not train.share:
            found.append(Overtaken(train.name, None, None, None, None))
        elif waits[worst, index] == 0:
            found.append(Overtaken(train.name, None, 0.0, 0.0, None))
        else:
            where = worked.place(spans, worst)
            found.append(Overtaken(train.name, where, known(share), known(path_use), known(held)))
    return tuple(found)
