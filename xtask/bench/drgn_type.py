"""Prints a type and its size with drgn.

usage: drgn_type.py FILE TYPE
"""

import sys

import drgn

path, name = sys.argv[1:]
program = drgn.Program()
program.extra_module(path, create=True).try_file(path, force=True)
found = program.type(name)
print(f"{found} // size {found.size}")
