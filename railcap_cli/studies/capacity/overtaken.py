"""The n-class model's figures by class: how many trains are overtaken, and for how long."""

import numpy as np

from railcap_cli.formulas import nclass
from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.capacity.result import Overtaken, known
from railcap_cli.studies.limits.batch import gather
from railcap_cli.studies.limits.double import DoubleSections
from railcap_cli.studies.limits.worked import WorkedLine


def overtaken_classes(worked: WorkedLine) -> tuple[Overtaken, ...]:
    """Each class in the section where its mean wait is longest."""
    model, spans = worked.model, worked.spans["double"]
    mixed = [batch for batch in worked.double if batch.mix.is_mixed]

    def by_class(batch: DoubleSections) -> Array:
        trains, classes = worked.trains_in(batch.mix), batch.classes
        _, never_overtaken = nclass.room(trains, classes)
        slower_classes = (
            np.maximum(1 - never_overtaken / (trains[..., None] * classes.shares[..., 1:]), 0),
            nclass.overtaken_path_use(trains, classes),
            nclass.held_wait(trains, classes),
        )
        ranked = (np.insert(figure, 0, 0, axis=-1) for figure in slower_classes)
        return np.stack([batch.mix.by_class(batch.by_group(own)) for own in ranked], axis=-1)

    figures = gather(model, mixed, (spans.size, len(model.labels), 3), by_class)[0]
    waits, found = worked.section_waits["double"][0], []
    for index, train in enumerate(model.line.classes):
        worst = int(waits[:, index].round(9).argmax())
        share, path_use, held = figures[worst, index]
        if not np.isfinite(waits[worst, index]) or not train.share:
            found.append(Overtaken(train.name, None, None, None, None))
        elif waits[worst, index] == 0:
            found.append(Overtaken(train.name, None, 0.0, 0.0, None))
        else:
            where = spans.name(model.line, worst)
            found.append(Overtaken(train.name, where, known(share), known(path_use), known(held)))
    return tuple(found)
