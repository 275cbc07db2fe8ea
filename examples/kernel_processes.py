"""Lists the processes in the dump of a Linux kernel, with their parents and the number of their children.

usage: kernel_processes.py VMLINUX VMCORE
"""

import sys

import fieldmodel


def main(symbols: str, dump: str) -> None:
    kernel = fieldmodel.open(symbols).attach(dump)
    print("    PID  PARENT  CHILDREN  NAME")
    for task in kernel["init_task"].walk("tasks.next"):
        children = list(task.children.walk("sibling.next", of="task_struct"))
        # A process chooses its own name, so that may hold control characters.
        name = task.comm.string().encode("unicode_escape").decode()
        print(f"{task.pid:7} {task.real_parent.tgid:7} {len(children):9}  {name}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
