"""Lazy values. What is expected is what the sources in fixtures/memory and fixtures/containers store."""

import gc
import json
import struct
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fieldmodel
import pytest

BUILDS = [("world.pdb", "world.dmp"), ("world", "world.core")]
RAM = 0x1000000


def attached(folder, build, **options):
    return fieldmodel.open(f"{folder}/{build[0]}").attach(f"{folder}/{build[1]}", **options)


@pytest.fixture(params=BUILDS, ids=["minidump", "core"])
def build(request):
    return request.param


@pytest.fixture
def world(build):
    return attached("memory", build)["g_world"]


@pytest.fixture
def lists(build):
    return attached("memory/lists", build)


@pytest.fixture(params=["libstdcxx", "libcxx"])
def state(request):
    return in_ram(request.param)


def in_ram(library, **options):
    file = fieldmodel.open(f"containers/{library}.debug")
    return file.attach(Path(f"containers/{library}.ram").read_bytes(), base=RAM, **options)["ram"].state


def nodes(*links):
    """A `Node` for each link, from the address 16 on. A link is the position of the next node."""
    return b"".join(struct.pack("<qQ", value, 0 if link is None else 16 * (link + 1)) for value, link in enumerate(links))


def test_members_are_attributes_through_bases_and_pointers(world):
    first = world.players[0]
    assert [each.value() for each in (first.id, first.health, first.crouched, first.team, first.next.id)] == [7, -12, 1, 1, 8]
    assert first.position.value() == {"x": 1.5, "y": -2, "z": pytest.approx(0.1)}
    assert world["players[1].next->position.y"].value() == -2
    assert (world.whole.value(), world.parts.value()) == (0x01020304, b"\x04\x03\x02\x01")
    assert (first.name.string(), first.motto.string(), first.next.title.string()) == ("o\x1be", "onward", "na\xefve")


def test_a_value_has_a_type_and_an_address(build):
    file = fieldmodel.open(f"memory/{build[0]}")
    world = file.attach(f"memory/{build[1]}")["g_world"]
    second = world.players[1]
    assert (second.type, world.players.type.count) == (file["Player"], 2)
    assert second.address == world.players[0].next.value() == world.address + file["World"].offset_of("players[1]")
    assert repr(second) == f"<Value Player at {second.address:#x}>"
    assert "int id = 8;" in str(second)
    assert {"health", "id", "title", "walk"} < set(dir(second.next))


def test_a_value_is_compared_and_converted_as_what_it_holds(world):
    first, second = world.players
    assert first.id == 7 and first.id != 8 and 6 < first.id < second.id and first.next.id == second.id
    assert first.next.dereference() == second != first and first.position != None  # noqa: E711
    assert len({first, second, second.next.dereference()}) == 2 and {7: "seven"}[first.id] == "seven"
    assert (hex(first.id), int(first.position.x), float(first.position.x)) == ("0x7", 1, 1.5)
    assert f"{first.id:03} {first.health}" == "007 -12"
    assert [bool(each) for each in (first, first.next, first.title, first.crouched, second.crouched)] == [1, 1, 0, 1, 0]
    for wrong in (lambda: int(first), lambda: len(first), lambda: list(first.next), first.id.string, first.map_items):
        with pytest.raises(TypeError, match="is no"):
            wrong()


def test_characters_are_compared_with_a_string_as_text(world, lists):
    name, first = lists["g_tasks"][0].name, world.players[0]
    assert name == "a" and name != "b" and name in {"a"} and "a" in name and "b" not in name
    assert f"{name:3}|{name}" == "a  |a" and name < lists["g_tasks"][1].name
    assert name == b"a".ljust(8, b"\0") and 0 in name and len(name) == 8
    assert first.motto == "onward" and "war" in first.motto and first.motto == int(first.motto)
    assert first.next.title == "na\xefve" and first.title != "" and first.next != "" and first.id != "7"


def test_arrays_of_text_are_equal_up_to_the_null_and_other_bytes_are_no_text(world):
    process = fieldmodel.open("memory/lists/world").attach(b"ab\0one..ab\0two..")
    ty = fieldmodel.open("memory/lists/world")["Task"]["name"].type
    assert process.object(ty, 0) == process.object(ty, 8) != process.object(ty, 3)
    assert world.parts not in {"\x04\x03\x02\x01"} and world.parts == b"\x04\x03\x02\x01"


def test_numbers_have_arithmetic_and_pointers_only_masks(world):
    first, second = world.players
    seven = first.id
    assert [seven + 1, 1 - seven, seven * 2, seven / 2, seven // 2, seven % 4, -seven] == [8, -6, 14, 3.5, 3, 3, -7]
    assert [seven & 5, 8 | seven, seven ^ 1, seven << 1, 256 >> seven, ~seven] == [5, 15, 6, 14, 2, -8]
    assert (second.id - seven, sum(each.id for each in world.players), first.position.x * 2) == (1, 15, 3)
    assert first.next & ~7 == second.address
    for wrong in (lambda: first.next + 1, lambda: 1 + first.next, lambda: seven - first.next):
        with pytest.raises(TypeError, match="no arithmetic"):
            wrong()
    with pytest.raises(TypeError, match="is no number"):
        _ = first & 1


def test_bytes_are_those_in_the_memory(world):
    first = world.players[0]
    assert (bytes(first.id), bytes(first.next)) == (struct.pack("<i", 7), struct.pack("<Q", world.players[1].address))
    assert (bytes(first.position), bytes(world.parts)) == (struct.pack("<3f", 1.5, -2, 0.1), b"\x04\x03\x02\x01")
    with pytest.raises(fieldmodel.UnreadableError):
        bytes(world.lost[0])
    with pytest.raises(TypeError):
        bytes(first.address_of())


def test_the_bytes_of_a_container_are_its_elements(state):
    assert bytes(state.queue) == b"\x01\x02\x03"


def test_the_text_of_a_value_names_its_type_once(world):
    assert str(world.players).splitlines()[1].endswith("*/  Player[2] = {")
    assert str(world.players[0]).splitlines()[1].endswith("*/  Player = {")


def test_casts_move_a_pointer_between_bases(world):
    second = world.players[1]
    assert world.focus.value() == second.address + 24
    assert world.focus.cast("Player*").value() == world.focus.cast(second.next.type).value() == second.address
    assert world.focus.dereference().most_derived() == second
    assert second.address_of().cast("Named *").value() == world.focus.value()
    bytes_of_whole = world.whole.address_of().cast("uint8_t*")
    assert (bytes_of_whole[3].value(), bytes_of_whole.address) == (1, None)
    ty = bytes_of_whole.type
    assert (ty.name, ty.kind, ty.size, ty.target.size, ty.fields) == ("uint8_t*", "pointer", 8, 1, [])


def test_any_type_is_put_at_an_address(lists):
    head = lists["g_head"]
    assert lists.object("Node", head).next["value"].value() == 11
    assert lists.object("Node*", head.address)[2]["value"].value() == 12
    assert lists.object("Node", lists["&g_nodes[3]"]).address_of()[-1]["value"].value() == 12
    assert lists.object("int", "g_nodes+0x10").value() == 11
    other_build = fieldmodel.open("memory/lists/world")["Node"]
    node = lists.object(other_build, head.value())
    del other_build
    gc.collect()
    assert (node.next["value"].value(), node.next.type.name) == (11, "Node*")


def test_a_missing_name_is_told_from_a_missing_object(world, lists):
    with pytest.raises(AttributeError, match="did you mean `frame`"):
        _ = world.fram
    assert not hasattr(world.focus, "nothing") and "g_head" in lists and "g_nothing" not in lists
    with pytest.raises(KeyError):
        lists["g_nothing"]
    with pytest.raises(IndexError):
        world.players[2]
    for unreadable in (lambda: lists["g_none"].next, world.lost[0].value, lists.object("Node", 0x1000).value):
        with pytest.raises(fieldmodel.UnreadableError):
            unreadable()


def test_a_walk_ends_at_null_or_where_it_began(lists):
    assert [node["value"].value() for node in lists["g_head"].walk("next")] == [10, 11, 12, 13]
    assert list(lists["g_none"].walk("next")) == []
    assert [(task.pid.value(), task.name.string()) for task in lists["g_tasks"][1].walk("tasks.next")] == [
        (1, "b"),
        (2, "c"),
        (0, "a"),
    ]


def test_a_head_that_lies_in_no_node_is_no_node(lists):
    assert [task.pid.value() for task in lists["g_queue"].walk("tasks.next", of="Task")] == [20, 21]
    assert [task.pid.value() for task in lists["&g_queue"].walk("tasks.previous", of="Task")] == [21, 20]
    assert [task.pid.value() for task in lists["container_of(g_queue.next, Task, tasks)"].walk("tasks.next")] == [20, 21]
    assert list(lists["g_empty"].walk("tasks.next", of="Task")) == []
    assert lists["g_queue"].next.container_of("Task", "tasks") == lists["g_waiting"][0]
    with pytest.raises(fieldmodel.RequestError, match="no head"):
        lists["g_packet"].walk("tasks.next", of="Task")


def test_the_head_of_a_hash_bucket_has_a_type_of_its_own():
    def field(name, offset, target=None):
        pointer = {"type": f"{target}*", "shape": {"pointer": target, "size": 8}} if target else {"type": "Link"}
        return {"name": name, "static": False, "offset": offset, "size": 8, **pointer}

    types = {"Link": [field("next", 0, "Link")], "Head": [field("first", 0, "Link")]}
    types["Item"] = [field("parent", 0, "Item"), field("link", 8)]
    lines = [
        {"name": name, "kind": "struct", "size": 8 * len(own), "layout": "recorded", "fields": own} for name, own in types.items()
    ]
    lines.insert(0, {"fieldmodel_dump": 2, "format": "dwarf", "target": "x64", "lines": 3})
    file = fieldmodel.open("".join(json.dumps(line) + "\n" for line in lines).encode())
    process = file.attach(struct.pack("<6Q", 48, 0, 0, 0, 0, 32), base=8)
    assert [item.address for item in process.object("Head", 8).walk("link.next", of="Item")] == [40, 24]
    assert list(process.object("Head", 16).walk("link.next", of="Item")) == []


@pytest.mark.parametrize("path", ["codeview/tricky.pdb", "dwarf/records.so", "containers/libcxx.debug"])
def test_a_member_that_is_remembered_is_the_one_that_a_search_finds(path):
    def found(value, path):
        try:
            return repr(value[path])
        except fieldmodel.Error as error:
            return type(error)

    file = fieldmodel.open(path)
    process, count = file.attach(bytes(4096), raw=True), 0
    for ty in (ty for ty in file.types[:150] if ty.kind != "enum"):
        value = process.object(ty, 64)
        for name in sorted(set(dir(value)) - {"", *dir(fieldmodel.Value)})[:20]:
            # A path that starts with a dot is never remembered.
            assert found(value, name) == found(value, name) == found(value, "." + name), (ty, name)
            count += 1
    assert count > 30


def test_a_list_that_leads_into_its_middle_is_damaged(lists):
    seen = []
    with pytest.raises(fieldmodel.UnreadableError, match="leads back to node 1"):
        seen.extend(node["value"].value() for node in lists["g_lasso"][0].walk("next"))
    assert seen == [0, 1, 2, 3]


def test_a_virtual_base_is_found_anew_in_each_object(lists):
    left, both = lists["g_left"], lists["g_both"]
    assert [left.shared, both.shared, left.left, both.right, left.shared] == [1, 1, 2, 3, 1]
    assert left.shared.address == both.shared.address


def test_containers_of_cpp(state):
    assert (len(state.users), state.users[1].name.value(), state.users[-2].age.value()) == (2, "bob", 30)
    assert [user.name.string() for user in state.users] == ["ann", "bob"] and state.users[0].name == "ann"
    assert (list(state.queue), list(state.forward), len(state.forward), list(state.flags)) == ([1, 2, 3], [1, 2, 3], 3, [1, 0, 1])
    assert list(state.names) == [-3, 1, 2] and state.names[-3].value() == "minus three" and state.counts["a"].value() == 1
    assert [(key.value(), name.value()) for key, name in state.names.map_items()][1:] == [(1, "one"), (2, "two")]
    assert "a" in state.counts and "b" not in state.counts and 5 in state.sorted and 4 not in state.sorted
    assert (state.owner.age.value(), state.something.value(), int(state.counter)) == (5, 11, 14)
    assert [link.id.value() for link in state.chain.walk("next")] == [1, 2]
    assert [bool(each) for each in (state.users, state.something, state.nothing, state.chain.next.next)] == [1, 1, 0, 0]
    with pytest.raises(KeyError):
        state.names[3]


def test_containers_of_rust():
    state = in_ram("rust")
    whole = state.dereference().value()
    assert state.title.string() == whole["title"] and list(state.numbers) == whole["numbers"] != []
    assert state.shared.name.string() == whole["shared"].value["name"]
    assert [link.id.value() for link in state.chain.walk("next")] == [1, 2]
    assert state.shape.live_variant == "Square"
    with pytest.raises(fieldmodel.UnreadableError, match="not `Circle`"):
        _ = state.shape.radius


def test_raw_gives_the_own_members_of_a_container():
    assert "_M_string_length" in in_ram("libstdcxx", raw=True).brief.value()


def test_modules_and_threads(build):
    process = attached("memory/process", build)
    real = process["g_hooks"].plugin.dereference().most_derived()
    assert (real.secret.value(), process["plugin!g_loads"].value(), process["t_depth"].value()) == (4242, 42, 42)
    assert attached("memory/process", build, thread=1 if build[1] == "world.dmp" else 2)["t_depth"].value() == 43
    ty = real.type
    del process, real
    gc.collect()
    assert [field.name for field in ty.fields] == ["secret"]


def test_without_a_memory_the_program_has_its_initial_data():
    assert list(fieldmodel.open("memory/world.exe").attach()["g_primes"]) == [2, 3, 5, 7]


def test_btf_serves_for_values():
    kernel = fieldmodel.open("btf/vmlinux").attach(struct.pack("<4Q", 32, 32, 16, 16), base=16)
    assert [node.address for node in kernel.object("list_head", 16).walk("next")] == [16, 32]


def test_a_function_is_asked_only_for_what_is_needed():
    ram, asked = Path("containers/libstdcxx.ram").read_bytes(), []

    def read(address, size):
        asked.append((address, size))
        return bytearray(ram[address - RAM :][:size])

    pointer = fieldmodel.open("containers/libstdcxx.debug").attach(read)["ram"].state
    assert (pointer.address, pointer.type.name, asked) == (RAM, "State*", [])
    second = pointer.triple[1]
    assert (second.value(), asked) == (5, [(RAM, 8), (second.address, 4)])


def test_a_function_needs_the_load_address_of_a_program_that_can_move():
    file = fieldmodel.open("memory/world")
    with pytest.raises(fieldmodel.RequestError, match="load_address"):
        file.attach(lambda address, size: None)["g_world"]
    process = file.attach(lambda address, size: None, load_address=0x10000)
    assert process["g_world"].address == 0x10000 + file.globals["g_world"].address


def test_an_exception_in_a_function_reaches_the_caller_and_harms_nothing():
    answers = [ZeroDivisionError, 4, b"\x07\0\0\0"]

    def read(address, size):
        answer = answers.pop(0)
        return 1 / 0 if answer is ZeroDivisionError else answer

    number = fieldmodel.open("memory/lists/world").attach(read).object("int", 16)
    for error in (ZeroDivisionError, TypeError):
        with pytest.raises(error):
            number.value()
    assert number.value() == 7


def test_a_buffer_is_read_as_it_is_now():
    memory = bytearray(nodes(1, 2, None))
    first = fieldmodel.open("memory/lists/world").attach(memory, base=16)["Node"]
    assert [node["value"] for node in first.walk("next")] == [0, 1, 2]
    memory[:] = nodes(2, None, 99)
    walk = first.walk("next")
    assert [next(walk)["value"], next(walk)["value"]] == [0, 2]
    with pytest.raises(fieldmodel.UnreadableError, match="0x648"):
        next(walk)


def test_a_string_is_whole_or_an_error():
    file = fieldmodel.open("memory/lists/world")
    text = file.attach(struct.pack("<Q", 8) + b"x" * 5000 + b"\0").object("char*", 0)
    assert text.string() == "x" * 5000
    with pytest.raises(fieldmodel.UnreadableError):
        file.attach(struct.pack("<Q", 8) + b"x" * 5000).object("char*", 0).string()


def test_values_outlive_their_file_and_serve_other_threads():
    walk = fieldmodel.open("memory/lists/world").attach(nodes(*range(1, 50), None), base=16)["Node"].walk("next")
    gc.collect()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda node: node["value"].value(), walk)) == list(range(50))


def test_an_object_that_reads_for_its_own_values_is_collected():
    class Target:
        def read(self, address, size):
            return nodes(None)[address - 16 :][:size]

    target = Target()
    target.walk = fieldmodel.open("memory/lists/world").attach(target.read).object("Node", 16).walk("next")
    target.first = next(target.walk)
    alive = weakref.ref(target)
    del target
    gc.collect()
    assert alive() is None
