"""A capacity result as JSON data and CSV rows."""

from typing import Any

from railcap_cli.line.model import Line
from railcap_cli.render.capacity_built import built_data
from railcap_cli.studies.capacity.result import Capacity, Limit, per_hour


def binding_data(limit: Limit | None) -> dict[str, Any]:
    if limit is None:
        return dict.fromkeys(("limit", "where", "direction"))
    return {"limit": limit.name, "where": limit.where, "direction": limit.direction}


def an_hour(line: Line, trains_per_day: float | None) -> float | None:
    return None if trains_per_day is None else per_hour(line, trains_per_day)


def hourly_data(line: Line, trains: float | None, planned: float | None) -> dict[str, Any]:
    return {
        "max_trains_per_hour": an_hour(line, trains),
        "planned_trains_per_hour": an_hour(line, planned),
    }


def summary_data(result: Capacity) -> dict[str, Any]:
    return {
        "max_trains_per_day": result.trains,
        "planned_trains_per_day": result.planned,
        "utilisation": result.utilisation,
        "binding": binding_data(result.binding) if result.binding else None,
        "mean_wait_min": result.wait_min,
        "mean_wait_random_min": result.mean_wait_min,
        **hourly_data(result.line, result.trains, result.planned),
    }


def summary_record(result: Capacity) -> dict[str, Any]:
    data = summary_data(result)
    del data["binding"]
    first = ("max_trains_per_day", "planned_trains_per_day", "utilisation", "mean_wait_min")
    return {
        "line": result.line.name,
        **{key: data[key] for key in first},
        **binding_data(result.binding),
        "file": result.line.source,
        **data,
    }


def section_records(result: Capacity) -> list[dict[str, Any]]:
    names = result.line.station_names.names
    return [
        {
            "from": names[section.start],
            "to": names[section.end],
            "direction": section.direction,
            "track": section.track,
            "sidings": section.sidings,
            "max_trains_per_day": section.trains,
            "planned_trains_per_day": section.planned,
            "utilisation": section.utilisation,
            "limit": section.limit,
            "binding": section.binds,
            "mean_wait_min": None if result.is_regular else section.mean_wait_min,
            **hourly_data(result.line, section.trains, section.planned),
            "mean_wait_random_min": section.mean_wait_min,
        }
        for section in result.sections
    ]


def capacity_data(result: Capacity, explain: bool) -> dict[str, Any]:
    names = result.line.station_names.names
    queues = {
        (names[queue.start], names[queue.end]): {
            "passing": queue.passing,
            "load": queue.load,
            "all_trains_wait_min": queue.mean_min,
            "wait_sd_min": queue.deviation_min,
            "fast_wait_min": queue.fast_min,
            "slow_wait_min": queue.slow_min,
        }
        for queue in result.queues
    }
    overtaken = {
        train.name: {
            "worst_section": train.where,
            "overtaken_share": train.share,
            "overtaken_path_use": train.path_use,
            "held_wait_min": train.held_min,
        }
        for train in result.overtaken
    }
    data = {
        "command": result.command,
        "line": result.line.name,
        **summary_data(result),
        **built_data(result),
        "capacity_range": result.trains_range and list(result.trains_range),
        "limits": [
            binding_data(limit)
            | {
                "max_trains_per_day": limit.trains,
                "line_trains_per_day": limit.line_trains,
                "planned_trains_per_day": limit.planned,
                "counts": limit.counts,
                **hourly_data(result.line, limit.trains, limit.planned),
            }
            for limit in result.limits
        ],
        "sections": [
            row | queues.get((row["from"], row["to"]), {}) for row in section_records(result)
        ],
        "classes": [
            {
                "name": train.name,
                "trains_per_day": train.trains,
                "max_trains_per_day": train.max_trains,
                "trains_per_hour": an_hour(result.line, train.trains),
                "max_trains_per_hour": an_hour(result.line, train.max_trains),
                "mean_wait_min": train.mean_wait_min,
                "mean_wait_random_min": at_random.mean_wait_min,
                "down_wait_min": train.down_min,
                "up_wait_min": train.up_min,
                "wait_sd_min": train.deviation_min,
                **overtaken.get(train.name, {}),
            }
            for train, at_random in zip(result.class_waits, result.classes, strict=True)
        ],
        "groups": result.groups,
        "loop_changes": [
            {"station": names[change.station], "used_for": change.used_for}
            for change in result.loop_changes
        ],
        "overtaking_loops": [
            {
                "station": names[loop.station],
                "sections_before": loop.sections_before,
                "sections_after": loop.sections_after,
                "risk": loop.risk,
            }
            for loop in result.overtaking_loops
        ],
    }
    if result.with_sidings:
        data["double_track"] = summary_data(result.with_sidings)
    if explain and result.explanation:
        data["explanation"] = {
            "source": result.explanation.source,
            "lines": result.explanation.lines,
        }
    return data
