//! Changes to functions, variables, typedefs, enums and virtual methods.

use fastrand::Rng;

use super::case::{Case, pick};

const NUMBERS: [&str; 5] = ["int", "long", "long long", "float", "double"];

/// What a platform can do, beside plain C++.
#[derive(Clone, Copy)]
pub(super) struct Abilities {
    pub(super) has_versions: bool,
    /// The attribute of another calling convention, if the compiler records it.
    pub(super) convention: Option<&'static str>,
}

pub(super) fn case(random: &mut Rng, abilities: Abilities) -> Case {
    let (old, new) = (pick(random, &NUMBERS), pick(random, &NUMBERS));
    let ty = &format!("[[{old}|{new}]]");
    match random.u8(..12) {
        0 | 1 => function(random, ty, old, abilities),
        2 | 3 => variable(random, ty),
        4 => typedef(random, ty),
        5 => enumeration(random),
        6 | 7 => method(random),
        8 => weak(random),
        9 if abilities.has_versions => version(random),
        10 => internal(),
        _ => function(random, ty, old, abilities),
    }
}

fn function(random: &mut Rng, ty: &str, old: &str, abilities: Abilities) -> Case {
    let linkage = pick(random, &[r#"extern "C""#, ""]);
    let with = |kind: &str, signature: &str, body: &str, client: &str| {
        Case::new(
            kind,
            &format!("{linkage} API {signature};"),
            &format!("{signature} {{ {body} }}"),
            client,
        )
    };
    let both = "Seen seen = 0; mix(seen, a); mix(seen, b); return seen;";
    let call = "seen += $f(-3, -5);";
    match (random.u8(..9), abilities.convention) {
        (0, _) => with(
            "function removed",
            "Seen $[[f|g]](int a, int b)",
            both,
            call,
        ),
        (1, _) => with(
            "parameter retyped",
            &format!("Seen $f({ty} a, int b)"),
            both,
            &format!("{call} seen += $f(wide<{old}>(3), 5);"),
        ),
        (2, _) => with(
            "parameter added",
            &format!("Seen $f([[|{old} c,]] int a, double b)"),
            &format!("[[|a += c;]] {both}"),
            call,
        ),
        (3, _) => with(
            "result retyped",
            &format!("{ty} $f(int a)"),
            &format!("return wide<{ty}>(a);"),
            "mix(seen, $f(-3));",
        ),
        (4, _) => with(
            "pointer made const",
            "Seen $f([[|const]] int* a)",
            "return *a;",
            "int a = 3; seen += $f(&a);",
        ),
        (5, _) => with(
            "result added",
            "[[void|int]] $f(int* a)",
            "*a = 4; [[|return 1;]]",
            "int a = 3; $f(&a); seen += a;",
        ),
        (6, _) => with(
            "pointer retyped",
            &format!("Seen $f({ty}* a)"),
            "Seen seen = 0; mix(seen, a[0]); mix(seen, a[1]); return seen;",
            &format!("{old} a[4] = {{-3, -5}}; seen += $f(a);"),
        ),
        (7, Some(convention)) => with(
            "convention changed",
            &format!("[[|__attribute__(({convention}))]] Seen $f(int a, int b)"),
            both,
            call,
        ),
        _ => Case::new(
            "function added",
            &format!("{linkage} API int $f(); [[|{linkage} API int $g();]]"),
            "int $f() { return 3; } [[|int $g() { return 4; }]]",
            "seen += $f();",
        ),
    }
}

fn variable(random: &mut Rng, ty: &str) -> Case {
    let with = |kind: &str, declaration: &str, value: &str, client: &str| {
        Case::new(
            kind,
            &format!("extern API {declaration};"),
            &format!("{declaration} = {value};"),
            client,
        )
    };
    match random.u8(..6) {
        0 => with("variable removed", "int $[[v|w]]", "7", "seen += $v;"),
        1 => with(
            "variable retyped",
            &format!("{ty} $v"),
            &format!("wide<{ty}>(-3)"),
            "mix(seen, $v);",
        ),
        2 => Case::new(
            "array resized",
            &format!(
                "extern API int $v[ [[3|{}]] ]; API Seen $sum();",
                random.u8(2..6)
            ),
            "decltype($v) $v = {1, 2}; Seen $sum() { Seen seen = 0; for (int each : $v) mix(seen, each); return seen; }",
            "for (int& each : $v) each = 9; seen += $sum();",
        ),
        3 => Case::new(
            "variable made a function",
            r#"extern "C" API int $v[[|()]];"#,
            "int $v[[ = 7;|() { return 7; }]]",
            "seen += $v;",
        ),
        _ => {
            let fields = pick(
                random,
                &[
                    "[[|long long added;]] int a; char b;",
                    "char b; [[|char added;]] int a;",
                    "int a; [[char|int]] b;",
                    "int [[a|a]]; char b;",
                ],
            );
            Case::new(
                "unnamed variable changed",
                &format!(
                    "\n#ifdef LIBRARY\n#define $EXTERN\n#else\n#define $EXTERN extern\n#endif\nextern \"C\" {{ $EXTERN API struct {{ {fields} }} $v; API Seen $read(); }}"
                ),
                "Seen $read() { Seen seen = 0; mix(seen, $v.a); mix(seen, $v.b); $v.a = $v.b = -1; return seen; }",
                "$v.a = -3; $v.b = -5; seen += $read(); $v.a = 3; $v.b = 5; seen += $read();",
            )
        }
    }
}

fn typedef(random: &mut Rng, ty: &str) -> Case {
    if random.bool() {
        return Case::new(
            "typedef changed",
            &format!(r#"typedef {ty} $handle; extern "C" API $handle $open();"#),
            "$handle $open() { return wide<$handle>(-3); }",
            "mix(seen, $open());",
        );
    }
    let (parameters, arguments) = pick(
        random,
        &[
            ("[[|void*,]] int", "[[|0,]] 5"),
            ("[[int|double]]", "5"),
            ("[[|const]] int", "5"),
        ],
    );
    Case::new(
        "callback changed",
        &format!(r#"typedef int (*$callback)({parameters}); extern "C" API int $run($callback);"#),
        &format!("int $run($callback call) {{ return call({arguments}); }}"),
        "seen += $run([](int a) { return 3 * a; });",
    )
}

fn enumeration(random: &mut Rng) -> Case {
    let (kind, enumerators, parameter) = pick(
        random,
        &[
            ("enumerator appended", "$a, $b, $c [[|, $d]]", "$E"),
            ("enumerator inserted", "$a, [[|$d,]] $b, $c", "$E"),
            ("enumerator renamed", "$[[a|first]], $b, $c", "$E"),
            ("enumerator revalued", "$a, $b, $c [[|= 9]]", "$E"),
            ("integer made an enum", "$a, $b, $c", "[[int|$E]]"),
        ],
    );
    Case::new(
        kind,
        &format!(
            r#"enum $E {{ {enumerators} }}; extern "C" API int $f({parameter} value); extern "C" API $E $last();"#
        ),
        &format!(
            "int $f({parameter} value) {{ return value == $b ? 20 : value == $c ? 30 : 0; }} $E $last() {{ return $c; }}"
        ),
        "mix(seen, $f($b)); mix(seen, $f($c)); mix(seen, $last() == $c);",
    )
}

fn method(random: &mut Rng) -> Case {
    let interface = |kind: &str, methods: &str, calls: &str| {
        let case = Case::new(
            kind,
            &format!("struct $I {{ {methods} }}; API Seen $use($I* object);"),
            &format!("Seen $use($I* object) {{ return {calls}; }}"),
            "$Mine mine; seen += $use(&mine);",
        );
        case.with_client_types(
            "struct $Mine : $I { int a(int x) { return x + 1; } int b(int x) { return x * 7; } };",
        )
    };
    let class = |kind: &str, method: &str, definition: &str| {
        let header = format!("struct $C {{ int value; {method} }};");
        Case::new(
            kind,
            &header,
            definition,
            "$C object = {5}; seen += object.get(3);",
        )
    };
    let (a, b) = ("virtual int a(int) = 0;", "virtual int b(int) = 0;");
    let (c, calls) = (
        "virtual int c(int) = 0;",
        "object->a(2) + 100 * object->b(3)",
    );
    match random.u8(..9) {
        0 => interface(
            "virtual method inserted",
            &format!("{a} [[|{c}]] {b}"),
            calls,
        ),
        1 => interface(
            "virtual method appended",
            &format!("{a} {b} [[|{c}]]"),
            &format!("{calls} [[|+ object->c(4)]]"),
        ),
        2 => interface(
            "virtual methods swapped",
            &format!("[[{a} {b}|{b} {a}]]"),
            calls,
        ),
        3 => interface(
            "virtual method renamed",
            &format!("{a} [[{b}|{c}]]"),
            "object->a(2) + 100 * object->[[b|c]](3)",
        ),
        4 => interface(
            "virtual method retyped",
            &format!("{a} virtual int b([[int|double]]) = 0;"),
            calls,
        ),
        5 => class(
            "method made static",
            "API [[|static]] int get(int);",
            "int $C::get(int x) { return x; }",
        ),
        6 => class(
            "method made const",
            "API int get(int) [[|const]];",
            "int $C::get(int x) [[|const]] { return value + x; }",
        ),
        7 => class(
            "method made inline",
            "[[API int get(int);|int get(int x) { return value + x; } API int other();]]",
            "int $C::[[get(int x)|other()]] { return value[[ + x|]]; }",
        ),
        _ => class(
            "method added",
            "API int get(int); [[|API int other();]]",
            "int $C::get(int x) { return value + x; } [[|int $C::other() { return 1; }]]",
        ),
    }
}

fn weak(random: &mut Rng) -> Case {
    let library = "int $f() { return [[$twice(2)|4]]; }";
    let client = "seen += $f() + $twice(3);";
    match random.u8(..3) {
        0 => Case::new(
            "inline function unused",
            "inline int $twice(int x) { return 2 * x; } API int $f();",
            library,
            client,
        ),
        1 => Case::new(
            "implicit instance unused",
            "template <class T> T $twice(T x) { return 2 * x; } API int $f();",
            library,
            client,
        ),
        _ => Case::new(
            "explicit instance removed",
            "template <class T> API T $twice(T x); API int $f();",
            "template <class T> API T $twice(T x) { return 2 * x; } [[template API int $twice(int);|]] int $f() { return 4; }",
            client,
        ),
    }
}

fn version(random: &mut Rng) -> Case {
    let header = r#"extern "C" API int $f([[|double scale,]] int a);"#;
    let mut library = "int $f([[|double scale,]] int a) { return a + 1; }".to_owned();
    let mut kind = "symbol moved to a new version";
    if random.bool() {
        kind = "symbol versioned, with the old one kept";
        library += r#"[[|extern "C" int $before(int a) { return a + 1; } __asm__(".symver $before, $f@FIRST");]]"#;
    }
    Case {
        has_new_version: true,
        ..Case::new(kind, header, &library, "seen += $f(3);")
    }
}

fn internal() -> Case {
    let case = Case::new(
        "internal type changed",
        "API void* $make(); API int $get(void*);",
        "struct $Impl { [[|long long added;]] int a; }; void* $make() { static $Impl impl; impl.a = 7; return &impl; }
         int $get(void* impl) { return (($Impl*)impl)->a; }",
        "seen += $get($make());",
    );
    Case {
        is_internal: true,
        ..case
    }
}
