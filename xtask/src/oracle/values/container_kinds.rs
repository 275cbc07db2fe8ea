//! The containers of C++ and of Rust, and how a program writes them.
//!
//! In a template, `$S` is the type itself, `$A` and `$B` are its arguments, `$V` is what it holds, and `$R` are the keys
//! to erase.

use Form::{Array, Bool, Fields, Integer, Map, Pointer, Sequence, Set, Text, Wrapper};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// With its least and its greatest value.
    Integer(i64, i64),
    Bool,
    Text,
    Sequence,
    /// Of three elements.
    Array,
    Set {
        is_ordered: bool,
    },
    Map {
        is_ordered: bool,
    },
    Pointer,
    Wrapper,
    /// A wrapper that may be empty.
    Optional,
    /// Rust's.
    Option,
    Variant,
    Fields([&'static str; 2]),
    Tuple,
}

impl Form {
    pub(super) fn is_leaf(self) -> bool {
        matches!(self, Integer(..) | Bool | Text)
    }
}

pub(super) struct Kind {
    pub(super) form: Form,
    pub(super) name: &'static str,
    pub(super) value: &'static str,
    /// Whether it can be an element. In C++, that takes a copy constructor.
    pub(super) can_nest: bool,
    /// Whether it is a string that sorts as its UTF-8 does.
    pub(super) is_key: bool,
}

const fn kind(form: Form, name: &'static str, value: &'static str) -> Kind {
    Kind {
        form,
        name,
        value,
        can_nest: true,
        is_key: false,
    }
}

const fn outermost(form: Form, name: &'static str, value: &'static str) -> Kind {
    Kind {
        can_nest: false,
        ..kind(form, name, value)
    }
}

const fn key(name: &'static str, value: &'static str) -> Kind {
    Kind {
        is_key: true,
        ..kind(Text, name, value)
    }
}

pub(super) struct Language {
    pub(super) kinds: &'static [Kind],
    pub(super) alias: &'static str,
    /// `$M` is the member's name.
    pub(super) member: &'static str,
    pub(super) initializer: &'static str,
    /// Of a map, with the key `$K`.
    pub(super) entry: &'static str,
    pub(super) nothing: &'static str,
    pub(super) frame: &'static str,
}

const SMALL: Form = Integer(0, u16::MAX as i64);
const MEDIUM: Form = Integer(i32::MIN as i64 + 1, i32::MAX as i64);
const LARGE: Form = Integer(i64::MIN + 1, i64::MAX);
const ORDERED_SET: Form = Set { is_ordered: true };
const HASHED_SET: Form = Set { is_ordered: false };
const ORDERED_MAP: Form = Map { is_ordered: true };
const HASHED_MAP: Form = Map { is_ordered: false };

const CPP_LIST: &str = "of<$S>({$V})";
const CPP_KEYS: &str = "without<$S>({$V}, {$R})";

pub(super) const CPP: Language = Language {
    kinds: &[
        kind(SMALL, "unsigned short", "$S($V)"),
        kind(MEDIUM, "int", "$S($V)"),
        kind(LARGE, "long long", "$S($V)"),
        kind(Bool, "bool", "$V"),
        key("std::string", "$S($V)"),
        kind(Text, "std::u16string", "$S(u$V)"),
        kind(Text, "std::wstring", "$S(L$V)"),
        kind(Text, "std::string_view", "$S($V)"),
        kind(Sequence, "std::vector<$A>", CPP_LIST),
        kind(Array, "std::array<$A, 3>", "$S{{$V}}"),
        kind(Sequence, "std::span<$A>", "span<$A>({$V})"),
        kind(Sequence, "std::deque<$A>", "deque<$A>({$V})"),
        kind(Sequence, "std::list<$A>", CPP_LIST),
        kind(Sequence, "std::forward_list<$A>", CPP_LIST),
        kind(ORDERED_SET, "std::set<$A>", CPP_KEYS),
        kind(ORDERED_SET, "std::multiset<$A>", CPP_KEYS),
        kind(ORDERED_MAP, "std::map<$A, $B>", CPP_KEYS),
        kind(ORDERED_MAP, "std::multimap<$A, $B>", CPP_KEYS),
        kind(HASHED_SET, "std::unordered_set<$A>", CPP_KEYS),
        kind(HASHED_SET, "std::unordered_multiset<$A>", CPP_KEYS),
        kind(HASHED_MAP, "std::unordered_map<$A, $B>", CPP_KEYS),
        kind(HASHED_MAP, "std::unordered_multimap<$A, $B>", CPP_KEYS),
        outermost(Pointer, "std::unique_ptr<$A>", "std::make_unique<$A>($V)"),
        kind(Pointer, "std::shared_ptr<$A>", "std::make_shared<$A>($V)"),
        kind(
            Pointer,
            "std::weak_ptr<$A>",
            "$S(*new auto(std::make_shared<$A>($V)))",
        ),
        kind(Form::Optional, "std::optional<$A>", "$S(std::in_place, $V)"),
        kind(Form::Variant, "std::variant<$A, $B>", "$S($V)"),
        kind(Fields(["first", "second"]), "std::pair<$A, $B>", "$S($V)"),
        kind(Form::Tuple, "std::tuple<$A, $B>", "$S($V)"),
        kind(Fields(["a", "b"]), "Record<$A, $B>", "$S{$V}"),
        outermost(MEDIUM, "std::atomic<int>", "$V"),
        outermost(Bool, "std::atomic<bool>", "$V"),
    ],
    alias: "using $S = $V;\n",
    member: "$S $M;\n",
    initializer: "$V,\n",
    entry: "{$K, $V}",
    nothing: "$S()",
    frame: r#"
#include <array>
#include <atomic>
#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <unordered_map>
#include <unordered_set>
#include <variant>
#include <vector>
template <class A, class B> struct Record { A a; B b; };
template <class C> C of(std::initializer_list<typename C::value_type> all) { return C(all.begin(), all.end()); }
template <class C> C without(std::initializer_list<typename C::value_type> all, std::initializer_list<typename C::key_type> keys) {
    C made = of<C>(all);
    for (auto& key : keys) made.erase(key);
    return made;
}
template <class T> std::span<T> span(std::initializer_list<T> all) {
    T* first = std::allocator<T>().allocate(all.size() + 1);
    std::uninitialized_copy(all.begin(), all.end(), first);
    return {first, all.size()};
}
template <class T> std::deque<T> deque(std::initializer_list<T> all) {
    const T* middle = all.begin() + all.size() / 2;
    std::deque<T> made(middle, all.end());
    while (middle != all.begin()) made.push_front(*--middle);
    return made;
}
$ALIASES
struct State {
$MEMBERS};
State* g;
#ifdef _WIN32
extern "C" void* CreateFileA(const char*, unsigned, unsigned, void*, unsigned, unsigned, void*);
extern "C" int GetCurrentProcessId(), MiniDumpWriteDump(void*, int, void*, int, void*, void*, void*);
#endif
int main() {
    g = new State{
$VALUES};
#ifdef _WIN32
    const unsigned write = 0x40000000, create = 2, full_memory = 2;
    void* file = CreateFileA("world.dmp", write, 0, nullptr, create, 0, nullptr);
    return !MiniDumpWriteDump((void*)-1, GetCurrentProcessId(), file, full_memory, nullptr, nullptr, nullptr);
#else
    __builtin_trap();
#endif
}
"#,
};

const RUST_LIST: &str = "$S::from([$V])";
const RUST_KEYS: &str = "{ let mut made = $S::from([$V]); for key in Vec::<$A>::from([$R]) { made.remove(&key); } made }";

pub(super) const RUST: Language = Language {
    kinds: &[
        kind(Integer(0, 255), "u8", "$Vu8"),
        kind(SMALL, "u16", "$Vu16"),
        kind(MEDIUM, "i32", "$Vi32"),
        kind(LARGE, "i64", "$Vi64"),
        kind(Bool, "bool", "$V"),
        key("String", "$S::from($V)"),
        key("&'static str", "$V"),
        kind(Text, "Box<str>", "$S::from($V)"),
        kind(Text, "Arc<str>", "$S::from($V)"),
        kind(Sequence, "Vec<$A>", RUST_LIST),
        kind(Array, "[$A; 3]", "[$V]"),
        kind(Sequence, "&'static [$A]", "&*Vec::<$A>::from([$V]).leak()"),
        kind(Sequence, "Box<[$A]>", RUST_LIST),
        kind(Sequence, "Rc<[$A]>", RUST_LIST),
        kind(Sequence, "VecDeque<$A>", "deque(Vec::<$A>::from([$V]))"),
        kind(Sequence, "LinkedList<$A>", RUST_LIST),
        kind(ORDERED_SET, "BTreeSet<$A>", RUST_KEYS),
        kind(ORDERED_MAP, "BTreeMap<$A, $B>", RUST_KEYS),
        kind(HASHED_SET, "HashSet<$A>", RUST_KEYS),
        kind(HASHED_MAP, "HashMap<$A, $B>", RUST_KEYS),
        kind(Pointer, "Box<$A>", "$S::new($V)"),
        kind(Pointer, "Rc<$A>", "$S::new($V)"),
        kind(Pointer, "Arc<$A>", "$S::new($V)"),
        kind(Pointer, "Box<dyn Any>", "Box::<$A>::new($V) as $S"),
        kind(Pointer, "Arc<dyn Any>", "Arc::<$A>::new($V) as $S"),
        kind(
            Pointer,
            "&'static dyn Any",
            "&*Box::leak(Box::<$A>::new($V)) as $S",
        ),
        kind(Wrapper, "Cell<$A>", "$S::new($V)"),
        kind(Wrapper, "RefCell<$A>", "$S::new($V)"),
        kind(Wrapper, "Mutex<$A>", "$S::new($V)"),
        kind(Wrapper, "RwLock<$A>", "$S::new($V)"),
        kind(Form::Optional, "OnceCell<$A>", "$S::from($V)"),
        kind(Form::Optional, "OnceLock<$A>", "$S::from($V)"),
        kind(Form::Option, "Option<$A>", "$S::Some($V)"),
        kind(Fields(["__0", "__1"]), "($A, $B)", "($V)"),
        kind(Fields(["a", "b"]), "Record<$A, $B>", "record($V)"),
    ],
    alias: "type $S = $V;\n",
    member: "$M: $S,\n",
    initializer: "$M: $V,\n",
    entry: "($K, $V)",
    nothing: "$S::default()",
    frame: r#"
#![allow(warnings)]
use std::{any::Any, cell::*, collections::*, rc::Rc, sync::{Arc, Mutex, OnceLock, RwLock}};
struct Record<A, B> { a: A, b: B }
fn record<A, B>(a: A, b: B) -> Record<A, B> { Record { a, b } }
fn deque<T>(mut all: Vec<T>) -> VecDeque<T> {
    let mut made = VecDeque::from(all.split_off(all.len() / 2));
    while let Some(last) = all.pop() { made.push_front(last); }
    made
}
$ALIASES
struct State {
$MEMBERS}
#[no_mangle]
static mut g: *const State = std::ptr::null();
fn main() {
    let state = Box::new(State {
$VALUES});
    unsafe { g = Box::leak(state) };
    std::process::abort();
}
"#,
};
