//! Imported functions and global variables.
//!
//! The native forms are those of the stubs that .NET 10 generates for these imports, as its `ILStubGenerated` event
//! reports them.

use field_model::graph::{Function, GlobalKind};
use field_model::{Convention, Graph, Options, Os, PointerKind, Shape, Target, Type, View};

use crate::fixture::{one, open, options};

fn graph(name: &str, options: Options) -> Graph {
    open(name, options.functions(true).view(View::Marshalled))
        .graph()
        .unwrap()
}

fn function<'g>(graph: &'g Graph, entry_point: &str) -> Function<'g> {
    graph
        .functions()
        .find(|function| function.entry_point() == entry_point)
        .unwrap()
}

/// A type as native code sees it. `&` points to what is converted, and `*` to what is not.
fn native(ty: Type<'_>) -> String {
    match ty.storage().shape() {
        Shape::Pointer {
            target,
            kind: PointerKind::Reference,
            ..
        } => format!("{}&", native(target)),
        Shape::Pointer { target, .. } => format!("{}*", native(target)),
        Shape::Function {
            returns,
            parameters,
            convention,
            variadic,
            ..
        } => {
            let parameters: Vec<_> = parameters
                .map(native)
                .chain(variadic.then(|| "...".into()))
                .collect();
            let convention = if convention == Convention::Default {
                String::new()
            } else {
                format!("{convention} ")
            };
            format!("{convention}{}({})", native(returns), parameters.join(", "))
        }
        Shape::Unknown { .. } => "?".into(),
        _ => ty.storage().to_string(),
    }
}

#[test]
fn arguments_have_their_native_forms() {
    let graph = graph("Imports.dll", options());
    for (entry_point, expected) in [
        (
            "demo_flags",
            "int(bool, byte, Level, System.Runtime.InteropServices.CLong)",
        ),
        ("Text", "char*(char*, byte*, char)"),
        (
            "Addresses",
            "void(Point, Point&, Point&, Point*, Box&, int&)",
        ),
        ("Special", "void(void*, System.Guid&, double)"),
        (
            "Callbacks",
            "void(int(byte*)*, void(char*, void*)*, int(nint)*)",
        ),
        ("Status", "int(int, long&)"),
        ("Print", "int(byte*, ...)"),
        ("Refused", "?(int)"),
        ("demo_open", "byte(byte*, int*)"),
        ("demo_open_wide", "int(ushort*)"),
        ("Plain", "int(int)"),
    ] {
        assert_eq!(native(function(&graph, entry_point).signature()), expected);
    }
    assert_eq!(graph.functions().len(), 11);
}

#[test]
fn functions_are_read_only_on_request() {
    assert_eq!(
        open("Imports.dll", options())
            .graph()
            .unwrap()
            .functions()
            .len(),
        0
    );
}

#[test]
fn a_generated_import_has_the_name_and_the_parameters_of_the_method_that_was_written() {
    let graph = graph("Imports.dll", options());
    for (entry_point, first) in [("demo_open", "path"), ("demo_open_wide", "wide")] {
        let open = function(&graph, entry_point);
        assert_eq!(
            (&*open.name(), open.library().as_deref()),
            ("Native.Open", Some("demo"))
        );
        assert_eq!(open.parameter_name(0).as_deref(), Some(first));
        let Shape::Function { mut parameters, .. } = open.signature().shape() else {
            panic!()
        };
        assert_eq!(parameters.next().unwrap().to_string(), "string");
    }
}

#[test]
fn on_x86_windows_the_default_convention_is_stdcall() {
    let graph = graph("Imports.dll", options().target(Target::X86).os(Os::Windows));
    let signature = |entry_point| native(function(&graph, entry_point).signature());
    assert_eq!(
        signature("Callbacks"),
        "stdcall void(stdcall int(byte*)*, void(char*, void*)*, stdcall int(nint)*)"
    );
    assert_eq!(signature("demo_open"), "stdcall byte(byte*, int*)");
    assert_eq!(signature("demo_open_wide"), "int(ushort*)");
    let fields: Vec<_> = one(&graph, "Hooks")
        .fields()
        .map(|field| native(field.ty()))
        .collect();
    assert_eq!(fields, ["stdcall int(byte*)*", "void(int)*"]);
}

#[test]
fn only_windows_tries_a_suffix_and_allows_variable_arguments() {
    let (unix, windows) = (
        graph("Imports.dll", options()),
        graph("Imports.dll", options().os(Os::Windows)),
    );
    let suffixes =
        |graph| ["demo_flags", "Text", "Status"].map(|name| function(graph, name).entry_suffix());
    assert_eq!(
        (suffixes(&unix), suffixes(&windows)),
        ([None; 3], [None, Some('W'), Some('A')])
    );
    assert!(function(&unix, "Print").refusal().is_some());
    assert_eq!(function(&windows, "Print").refusal(), None);
    assert!(
        function(&windows, "Refused")
            .refusal()
            .unwrap()
            .starts_with("the result: ")
    );
}

#[test]
fn without_runtime_marshalling_nothing_is_converted() {
    let graph = graph("Unconverted.dll", options());
    let send = function(&graph, "Send");
    assert!(!graph.runtime_marshalling() && !send.converts_arguments());
    assert_eq!(
        (&*native(send.signature()), send.refusal()),
        ("bool(Letter, char)", None)
    );
    assert!(
        function(&graph, "Name")
            .refusal()
            .unwrap()
            .starts_with("parameter `name`: ")
    );
    assert!(
        function(&graph, "Fail")
            .refusal()
            .unwrap()
            .contains("SetLastError")
    );
}

#[test]
fn a_field_with_bytes_in_the_image_is_a_global() {
    let graph = open("Imports.dll", options()).graph().unwrap();
    let [table] = graph.globals().collect::<Vec<_>>()[..] else {
        panic!()
    };
    assert!(table.name().starts_with("<PrivateImplementationDetails>."));
    assert_eq!(
        (table.kind(), table.size()),
        (GlobalKind::Variable, Some(5))
    );
    // The compiler maps the section at offset 0x200 to address 0x2000.
    let offset = table.address().unwrap() as usize - 0x2000 + 0x200;
    assert_eq!(
        std::fs::read(crate::fixture::path("Imports.dll")).unwrap()[offset..offset + 5],
        [1, 2, 3, 4, 5]
    );
}
