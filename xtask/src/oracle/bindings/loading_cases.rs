//! Functions whose bindings go wrong in the loader or during the call, and others that only look wrong.
//!
//! In the texts, `@N` is the number of the case, `@V` a value, and `@C` and `@S` one number type in C and in C#.

/// What must be said of a binding, and what a call through it must do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expected {
    /// Nothing is said, and it works.
    Agrees,
    /// It is an omission, and it works.
    NotJudged,
    /// One finding, whose id ends in this rule and whose fix has these words. The call fails in that way.
    Finding(&'static str, &'static str, Failure),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    WrongValue,
    NoEntryPoint,
    /// The process ends.
    Crash,
}

/// The members of a C# class, and an expression in it that is true if the call works.
pub(super) struct Binding(
    pub(super) &'static str,
    pub(super) &'static str,
    pub(super) Expected,
);

pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) c: &'static str,
    /// Where a finding's fix can be followed in C#, the result of that is among them.
    pub(super) bindings: &'static [Binding],
}

use Expected::{Agrees, Finding, NotJudged};
use Failure::{Crash, NoEntryPoint, WrongValue};

/// Goes into a library that the first one needs.
pub(super) const DEPENDENCY: &str = "@C f@N(@C x) { return x; }";
pub(super) const ASSEMBLER: &str =
    ".globl f@N\n.type f@N, @function\nf@N: mov %edi, %eax\nret\n.size f@N, .-f@N";

const PLAIN: Binding = Binding("IMPORT @S f@N(@S x);", "f@N(@V) == @V", Agrees);
const BY_VALUE: Binding = Binding(
    "IMPORT @S f@N(ref @S x);",
    "f@N(ref new @S[] { @V }[0]) == @V",
    Finding("indirection", "pass it by value", WrongValue),
);

const fn absent(words: &'static str) -> Binding {
    Binding(
        PLAIN.0,
        PLAIN.1,
        Finding("entry-point", words, NoEntryPoint),
    )
}

pub(super) const KINDS: &[Kind] = &[
    Kind {
        name: "default version",
        c: r#"@C old@N(@C* x) { return *x; } @C new@N(@C x) { return x; }
              __asm__(".symver old@N, f@N@old"); __asm__(".symver new@N, f@N@@new");"#,
        bindings: &[PLAIN, BY_VALUE],
    },
    Kind {
        name: "alias",
        c: r#"static @C real@N(@C x) { return x; } @C f@N(@C) __attribute__((alias("real@N")));"#,
        bindings: &[PLAIN, BY_VALUE],
    },
    Kind {
        name: "indirect function",
        c: r#"static @C real@N(@C x) { return x; } static void* choose@N(void) { return real@N; }
              @C f@N(@C) __attribute__((ifunc("choose@N")));"#,
        bindings: &[PLAIN, BY_VALUE],
    },
    Kind {
        name: "dependency",
        c: "",
        bindings: &[PLAIN, BY_VALUE],
    },
    Kind {
        name: "assembler",
        c: "",
        bindings: &[Binding("IMPORT int f@N(int x);", PLAIN.1, NotJudged)],
    },
    Kind {
        name: "static function of the same name",
        c: "static inline long f@N(void) { return @V; } long use@N(void) { return f@N(); }",
        bindings: &[Binding("IMPORT int f@N(int x);", PLAIN.1, NotJudged)],
    },
    Kind {
        name: "hidden",
        c: r#"__attribute__((visibility("hidden"))) @C f@N(@C x) { return x; }"#,
        bindings: &[absent("export the function")],
    },
    Kind {
        name: "removed",
        c: "",
        bindings: &[absent("remove the import")],
    },
    Kind {
        name: "old version only",
        c: r#"@C old@N(@C x) { return x; } __asm__(".symver old@N, f@N@old");"#,
        bindings: &[absent("took its place")],
    },
    Kind {
        name: "mangled name",
        c: r#"@C f@N(@C) __asm__("_Z1fILi@NEEii"); @C f@N(@C x) { return x; }"#,
        bindings: &[
            absent(r#"`EntryPoint = "_Z1fILi@NEEii"`"#),
            Binding(
                r#"[DllImport("native", EntryPoint = "_Z1fILi@NEEii")] static extern @S f@N(@S x);"#,
                PLAIN.1,
                Agrees,
            ),
        ],
    },
    Kind {
        name: "suffix outside Windows",
        c: "@C f@NA(@C x) { return x; }",
        bindings: &[
            absent(r#"`EntryPoint = "f@NA"`"#),
            Binding(
                r#"[DllImport("native", EntryPoint = "f@NA")] static extern @S f@N(@S x);"#,
                PLAIN.1,
                Agrees,
            ),
        ],
    },
    Kind {
        name: "variable",
        c: "@C f@N = @V;",
        bindings: &[Binding(PLAIN.0, PLAIN.1, Finding("entry-point", "GetExport", Crash))],
    },
    Kind {
        name: "transparent union",
        c: "typedef union { @C* number; char* text; } U@N __attribute__((transparent_union));
            @C f@N(U@N x) { return *x.number; }
            union __attribute__((transparent_union)) T@N { char* text; @C* number; };
            @C g@N(union T@N x) { return *x.number; }",
        bindings: &[
            Binding(BY_VALUE.0, BY_VALUE.1, Agrees),
            Binding("IMPORT @S g@N(ref @S x);", "g@N(ref new @S[] { @V }[0]) == @V", Agrees),
            Binding("IMPORT @S f@N(int x);", PLAIN.1, Finding("width", "`nint`", Crash)),
        ],
    },
    Kind {
        name: "text that is freed",
        c: r#"const char* f@N(void) { return "@V"; } char* g@N(void) { return strdup("@V"); }
              void h@N(const char** text) { *text = "@V"; }"#,
        bindings: &[
            Binding(
                "IMPORT string f@N();",
                r#"f@N() == "@V""#,
                Finding("ownership", "`nint`, and copy the text with `Marshal.PtrToStringUTF8`", Crash),
            ),
            Binding("IMPORT nint f@N();", r#"Marshal.PtrToStringUTF8(f@N()) == "@V""#, Agrees),
            Binding("IMPORT string g@N();", r#"g@N() == "@V""#, Agrees),
            Binding(
                "IMPORT void h@N(out string text); static string Get() { h@N(out var text); return text; }",
                r#"Get() == "@V""#,
                Finding("ownership", "`out nint`", Crash),
            ),
            Binding(
                "IMPORT void h@N(out nint text); static nint Get() { h@N(out var text); return text; }",
                r#"Marshal.PtrToStringUTF8(Get()) == "@V""#,
                Agrees,
            ),
            Binding(
                "[return: MarshalAs(UnmanagedType.CustomMarshaler, MarshalTypeRef = typeof(Lent))] IMPORT string f@N();",
                r#"f@N() == "@V""#,
                Agrees,
            ),
        ],
    },
    Kind {
        name: "order of a framework's fields",
        c: "struct q@N { float w, x, y, z; }; float f@N(struct q@N q) { return q.w; }
            struct r@N { float x, y, z, w; }; float g@N(struct r@N q) { return q.w; }",
        bindings: &[
            Binding(
                "IMPORT float f@N(Quaternion q);",
                "f@N(new Quaternion { W = @V }) == @V",
                Finding("type", "a struct that mirrors", WrongValue),
            ),
            Binding("IMPORT float g@N(Quaternion q);", "g@N(new Quaternion { W = @V }) == @V", Agrees),
            Binding(
                "struct Own { public float W, X, Y, Z; } IMPORT float f@N(Own q);",
                "f@N(new Own { W = @V }) == @V",
                Agrees,
            ),
        ],
    },
    Kind {
        name: "words of an enumerator",
        c: "enum e@N { E@N_VSYNC = 1, E@N_WINDOW_RESIZABLE = @V };
            int f@N(enum e@N x) { return x == E@N_WINDOW_RESIZABLE; }",
        bindings: &[
            Binding(
                "enum Flag { Vsync = 1, ResizableWindow = 2 } IMPORT int f@N(Flag x);",
                "f@N(Flag.ResizableWindow) == 1",
                Finding("value", "`ResizableWindow = @V`", WrongValue),
            ),
            Binding(
                "enum Flag { Vsync = 1, ResizableWindow = @V } IMPORT int f@N(Flag x);",
                "f@N(Flag.ResizableWindow) == 1",
                Agrees,
            ),
        ],
    },
    Kind {
        name: "function pointer",
        c: "long f@N(void) { return (long)@V << 32; }",
        bindings: &[
            Binding(
                r#"static delegate* unmanaged<int> f@N = (delegate* unmanaged<int>)Export("f@N");"#,
                "(long)f@N() >> 32 == @V",
                Finding("width", "use `long`", WrongValue),
            ),
            Binding(
                r#"static delegate* unmanaged<long> f@N = (delegate* unmanaged<long>)Export("f@N");"#,
                "f@N() >> 32 == @V",
                Agrees,
            ),
            Binding(
                r#"static delegate* unmanaged<int> Mapped = (delegate* unmanaged<int>)Export("f@N");"#,
                "(long)Mapped() >> 32 == @V",
                Finding("width", "use `long`", WrongValue),
            ),
        ],
    },
    Kind {
        name: "delegate",
        c: r#"@C f@N(@C x) { return x; } const char* g@N(void) { return "@V"; }"#,
        bindings: &[
            Binding(
                "[UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate @S f@N_t(ref @S x);",
                r#"Marshal.GetDelegateForFunctionPointer<f@N_t>(Export("f@N"))(ref new @S[] { @V }[0]) == @V"#,
                BY_VALUE.2,
            ),
            Binding(
                "[UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate @S f@N_t(@S x);",
                r#"Marshal.GetDelegateForFunctionPointer<f@N_t>(Export("f@N"))(@V) == @V"#,
                Agrees,
            ),
            Binding(
                "[UnmanagedFunctionPointer(CallingConvention.Cdecl)] delegate string g@N();",
                r#"Marshal.GetDelegateForFunctionPointer<g@N>(Export("g@N"))() == "@V""#,
                Finding("ownership", "`nint`", Crash),
            ),
        ],
    },
    Kind {
        name: "opaque type",
        c: "struct O@N { char name[40]; @C id; } o@N = { .id = @V };
            struct O@N* f@N(void) { return &o@N; } @C g@N(struct O@N* o) { return o->id; }",
        bindings: &[Binding(
            "struct O@N { } IMPORT O@N* f@N(); IMPORT @S g@N(ref O@N o);",
            "g@N(ref *f@N()) == @V",
            Agrees,
        )],
    },
    Kind {
        name: "field for alignment",
        c: "struct A@N { float low, high; }; float f@N(struct A@N* a) { return a->high; }",
        bindings: &[Binding(
            "[StructLayout(LayoutKind.Explicit)] struct A@N { [FieldOffset(0)] public float Low;
             [FieldOffset(4)] public float High; [FieldOffset(0)] long __align; } IMPORT float f@N(in A@N a);",
            "f@N(new A@N { High = @V }) == @V",
            Agrees,
        )],
    },
    Kind {
        name: "extended struct",
        c: "struct B@N { @C (*get)(struct B@N*); }; @C f@N(struct B@N* b) { return b->get(b); }",
        bindings: &[Binding(
            "struct B@N { public delegate* unmanaged<B@N*, @S> Get; public @S State; } IMPORT @S f@N(in B@N b);
             [UnmanagedCallersOnly] static @S Get(B@N* b) => b->State;",
            "f@N(new B@N { Get = &Get, State = @V }) == @V",
            Agrees,
        )],
    },
    // A `double` arrives unless `al` is 0. It holds a byte of some address: through a function pointer, the function's.
    Kind {
        name: "variadic with a named double",
        c: "__attribute__((aligned(256))) int f@N(double x, ...) { va_list all; va_start(all, x);
            return va_arg(all, long) == x; }",
        bindings: &[Binding(
            r#"static delegate* unmanaged<double, long, int> f@N = (delegate* unmanaged<double, long, int>)Export("f@N");"#,
            "f@N(@V, @V) == 1",
            Agrees,
        )],
    },
    Kind {
        name: "variadic",
        c: "__attribute__((aligned(256))) int f@N(int is_real, ...) { va_list all; va_start(all, is_real);
            return is_real ? va_arg(all, double) == @V : va_arg(all, long) == @V; }",
        bindings: &[
            Binding("IMPORT int f@N(int real, long x);", "f@N(0, @V) == 1", Agrees),
            Binding(
                r#"static delegate* unmanaged<int, double, int> f@N = (delegate* unmanaged<int, double, int>)Export("f@N");"#,
                "f@N(1, @V) == 1",
                Finding("variadic", "fixed parameters", WrongValue),
            ),
        ],
    },
];
