"""Reads a member of each node of an intrusive list, and prints [median nanoseconds, resident bytes, count, checksum].

usage: walk.py ours|drgn CORE
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

MEASURING_NANOSECONDS = 2_000_000_000
FEWEST_RUNS = 3


def ours(program: Path, core: Path) -> Callable[[], list[int]]:
    import fieldmodel

    head = fieldmodel.open(program).attach(core)["all_tasks"]
    return lambda: [task.pid.value() for task in head.walk("tasks.next", of="task")]


def drgn(program: Path, core: Path) -> Callable[[], list[int]]:
    from drgn import Program
    from drgn.helpers.linux.list import list_for_each_entry

    process = Program()
    process.set_core_dump(core)
    process.load_debug_info([program])
    head = process["all_tasks"].address_of_()
    return lambda: [task.pid.value_() for task in list_for_each_entry("struct task", head, "tasks")]


def main(reader: str, core: str) -> None:
    walk = {"ours": ours, "drgn": drgn}[reader](Path(core).with_suffix(""), Path(core))
    times: list[int] = []
    while sum(times) < MEASURING_NANOSECONDS or len(times) < FEWEST_RUNS:
        start = time.perf_counter_ns()
        pids = walk()
        times.append(time.perf_counter_ns() - start)
    resident = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    checksum = sum(position * pid for position, pid in enumerate(pids))
    print(json.dumps([statistics.median_high(times), resident, len(pids), checksum]))


if __name__ == "__main__":
    main(*sys.argv[1:])
