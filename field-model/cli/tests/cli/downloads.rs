//! Symbol servers and debuginfod. Every server here is one of the test's own, on loopback.

use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use object::{LittleEndian, Object};

use crate::harness::{Run, command, fixture};
use crate::server::{Reply, Server};

/// Someone with a home folder, a folder of programs without their symbols, and no settings.
struct User {
    root: tempfile::TempDir,
    variables: Vec<(&'static str, String)>,
}

impl User {
    fn with(files: &[&str]) -> Self {
        let root = tempfile::tempdir().unwrap();
        for folder in ["home", "temporary", "work"] {
            fs::create_dir(root.path().join(folder)).unwrap();
        }
        for file in files {
            let copy = root
                .path()
                .join("work")
                .join(Path::new(file).file_name().unwrap());
            fs::copy(fixture(file), copy).unwrap();
        }
        Self {
            root,
            variables: Vec::new(),
        }
    }

    fn set(&mut self, variable: &'static str, value: impl ToString) {
        self.variables.push((variable, value.to_string()));
    }

    fn path(&self, path: &str) -> PathBuf {
        self.root.path().join(path)
    }

    fn run(&self, arguments: &str) -> Run {
        let mut command = command();
        for (variable, _) in std::env::vars_os() {
            let name = variable.to_string_lossy().to_uppercase();
            if name.starts_with("DEBUGINFOD_")
                || name.ends_with("_PROXY")
                || name == "XDG_CACHE_HOME"
            {
                command.env_remove(variable);
            }
        }
        for variable in ["HOME", "USERPROFILE", "DBGHELP_HOMEDIR"] {
            command.env(variable, self.path("home"));
        }
        command
            .env("TMPDIR", self.path("temporary"))
            .env("NO_PROXY", "127.0.0.1");
        command
            .envs(self.variables.clone())
            .current_dir(self.path("work"));
        Run::of(command.args(arguments.split(' ')))
    }

    /// Every file outside the folder of programs, and every empty folder there that was not so at the start.
    fn kept(&self) -> Vec<String> {
        let mut found = Vec::new();
        for entry in walkdir::WalkDir::new(self.root.path())
            .min_depth(1)
            .sort_by_file_name()
        {
            let path = entry.unwrap().into_path();
            let name = path
                .strip_prefix(self.root.path())
                .unwrap()
                .to_str()
                .unwrap()
                .replace('\\', "/");
            let is_leaf = path
                .read_dir()
                .map_or(true, |mut entries| entries.next().is_none());
            if is_leaf && !name.starts_with("work") && !["home", "temporary"].contains(&&*name) {
                found.push(name);
            }
        }
        found
    }
}

fn bytes(path: &str) -> Vec<u8> {
    fs::read(fixture(path)).unwrap()
}

fn file(path: &str) -> Reply {
    Reply::File(bytes(path))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn build_id(path: &str) -> String {
    let bytes = bytes(path);
    hexadecimal(
        object::File::parse(&*bytes)
            .unwrap()
            .build_id()
            .unwrap()
            .unwrap(),
    )
}

/// What a store files the PDB of `image` under: the GUID as it is printed, and the age.
fn pdb_key(image: &str) -> String {
    let bytes = bytes(image);
    let image = object::File::parse(&*bytes).unwrap();
    let record = image.pdb_info().unwrap().unwrap();
    let guid = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map(|at| record.guid()[at]);
    format!("{}{:X}", hexadecimal(&guid).to_uppercase(), record.age())
}

fn image_key(image: &str) -> String {
    let bytes = bytes(image);
    let image = object::read::pe::PeFile64::parse(&*bytes).unwrap();
    let time = image
        .nt_headers()
        .file_header
        .time_date_stamp
        .get(LittleEndian);
    let size = image
        .nt_headers()
        .optional_header
        .size_of_image
        .get(LittleEndian);
    format!("{time:08X}{size:x}")
}

fn cabinet(name: &str, contents: &[u8]) -> Reply {
    let mut builder = cab::CabinetBuilder::new();
    builder
        .add_folder(cab::CompressionType::MsZip)
        .add_file(name);
    let mut writer = builder.build(Cursor::new(Vec::new())).unwrap();
    writer
        .next_file()
        .unwrap()
        .unwrap()
        .write_all(contents)
        .unwrap();
    Reply::File(writer.finish().unwrap().into_inner())
}

const DLL: &str = "codeview/sample.dll";
const PDB: &str = "codeview/sample.pdb";
const LIBRARY: &str = "libraries/libparts.so";
const DEBUG_FILE: &str = "libraries/debug/parts.debug";
const SHOW_DLL: &str = "show sample.dll Vec3";
const SHOW_LIBRARY: &str = "show libparts.so parts::Text";
const CLIENT_CACHE: &str = "home/.cache/debuginfod_client";

fn pdb_path() -> String {
    format!("/sample.pdb/{}/sample.pdb", pdb_key(DLL))
}

fn debug_path() -> String {
    format!("/buildid/{}/debuginfo", build_id(LIBRARY))
}

/// A server that has the PDB and the debug file.
fn stocked() -> Server {
    let server = Server::start();
    server.add(&pdb_path(), file(PDB));
    server.add(&debug_path(), file(DEBUG_FILE));
    server
}

#[test]
fn no_connection_is_opened_unless_the_user_asks() {
    let (server, mut user) = (stocked(), User::with(&[DLL, LIBRARY]));
    assert!(!user.run(SHOW_DLL).exits(2).stderr.contains("--download"));
    user.set("_NT_SYMBOL_PATH", format!("srv*{}", server.url));
    assert!(
        !user
            .run(SHOW_LIBRARY)
            .exits(2)
            .stderr
            .contains("--download")
    );
    user.set("DEBUGINFOD_URLS", &server.url);
    for (show, variable) in [
        (SHOW_DLL, "_NT_SYMBOL_PATH"),
        (SHOW_LIBRARY, "DEBUGINFOD_URLS"),
    ] {
        user.run(show)
            .exits(2)
            .complains(&format!("{variable} names a server, which was not asked"))
            .complains("hint: --download");
    }
    // Naming one server does not allow the others.
    let other = Server::start();
    for show in [SHOW_DLL, SHOW_LIBRARY] {
        user.run(&format!("{show} --symbols {}", other.url))
            .exits(2)
            .complains(&format!("{} does not have it", other.url))
            .complains("hint: --download");
    }
    assert_eq!((server.take_paths(), user.kept()), (vec![], vec![]));

    user.run(&format!("{SHOW_DLL} --download"))
        .exits(0)
        .prints("size 12");
    user.run(&format!("{SHOW_LIBRARY} --download"))
        .exits(0)
        .prints("size 16");
    assert_eq!(server.take_paths(), [pdb_path(), debug_path()]);
}

#[test]
fn a_download_without_a_server_says_which_variable_names_one() {
    let user = User::with(&[DLL, LIBRARY]);
    for (show, variable) in [
        (SHOW_DLL, "_NT_SYMBOL_PATH"),
        (SHOW_LIBRARY, "DEBUGINFOD_URLS"),
    ] {
        assert!(!user.run(show).exits(2).stderr.contains("names no server"));
        user.run(&format!("{show} --download"))
            .exits(2)
            .complains(&format!("{variable} names no server"));
    }
}

#[test]
fn a_build_id_folder_serves_and_a_packed_package_is_told() {
    let user = User::with(&[LIBRARY]);
    let id = build_id(LIBRARY);
    let folder = user.path(&format!("work/.build-id/{}", &id[..2]));
    fs::create_dir_all(&folder).unwrap();
    fs::write(
        folder.join(format!("{}.debug", &id[2..])),
        bytes(DEBUG_FILE),
    )
    .unwrap();
    user.run(&format!("{SHOW_LIBRARY} --symbols .build-id"))
        .exits(0)
        .prints("size 16");
    for start in [&b"!<arch>\ndebian-binary   "[..], b"\xed\xab\xee\xdb\x03\0"] {
        fs::write(user.path("work/package"), start).unwrap();
        user.run(&format!("{SHOW_LIBRARY} --symbols package"))
            .exits(2)
            .complains("it is a package; unpack it");
    }
}

#[test]
fn a_dump_in_the_place_of_its_program_is_told() {
    let user = User::with(&["memory/world.core", "memory/world.dmp"]);
    for dump in ["world.core", "world.dmp"] {
        user.run(&format!("read {dump} g_primes --from {dump}"))
            .exits(2)
            .complains("holds memory and no types; name the program");
    }
}

#[test]
fn a_file_at_hand_is_not_downloaded() {
    let (server, user) = (stocked(), User::with(&[DLL, PDB, LIBRARY, DEBUG_FILE]));
    for show in [SHOW_DLL, SHOW_LIBRARY] {
        user.run(&format!("{show} --symbols {}", server.url))
            .exits(0);
    }
    assert_eq!((server.take_paths(), user.kept()), (vec![], vec![]));
}

#[test]
fn a_download_is_kept_where_debuggers_look_and_needs_no_flag_again() {
    let (server, user) = (stocked(), User::with(&[DLL, LIBRARY]));
    for show in [SHOW_DLL, SHOW_LIBRARY] {
        let first = user
            .run(&format!("{show} --symbols {}/", server.url))
            .exits(0);
        assert_eq!(first.stderr, "");
        assert_eq!(user.run(show).exits(0).stdout, first.stdout);
    }
    assert_eq!(server.take_paths(), [pdb_path(), debug_path()]);
    let debug_file = format!("{CLIENT_CACHE}/{}/debuginfo", build_id(LIBRARY));
    let pdb = format!("home/sym{}", pdb_path());
    assert_eq!(user.kept(), [&*debug_file, "home/sym/pingme.txt", &*pdb]);
    assert_eq!(fs::read(user.path(&debug_file)).unwrap(), bytes(DEBUG_FILE));
    assert_eq!(fs::read(user.path(&pdb)).unwrap(), bytes(PDB));

    // A copy that has gone bad is fetched again.
    fs::write(user.path(&pdb), "damaged").unwrap();
    user.run(&format!("{SHOW_DLL} --symbols {}", server.url))
        .exits(0);
    assert_eq!(fs::read(user.path(&pdb)).unwrap(), bytes(PDB));
}

#[test]
fn a_symbol_path_says_which_stores_get_a_copy() {
    let (lacking, server) = (Server::start(), stocked());
    let mut user = User::with(&[DLL]);
    fs::create_dir(user.path("tiers")).unwrap();
    fs::write(user.path("tiers/index2.txt"), "").unwrap();
    fs::write(user.path("blocked"), "a file").unwrap();
    let path = format!(
        "srv*../first*{};cache*../all;symsrv*symsrv.dll*../blocked*../tiers*{}",
        lacking.url, server.url
    );
    user.set("_NT_SYMBOL_PATH", path);
    user.run(&format!("{SHOW_DLL} --download"))
        .exits(0)
        .complains("the download cannot be kept there");
    let mut kept = user.kept();
    kept.retain(|path| path.ends_with(".pdb"));
    assert_eq!(
        kept,
        [
            format!("all{}", pdb_path()),
            format!("tiers/sa{}", pdb_path())
        ]
    );

    let user = User::with(&[DLL]);
    user.run(&format!("{SHOW_DLL} --symbols srv*../own*{}", server.url))
        .exits(0);
    assert!(user.path(&format!("own{}", pdb_path())).is_file());
}

#[test]
fn a_server_may_compress_redirect_or_have_two_tiers() {
    let compressed = pdb_path().strip_suffix('b').unwrap().to_owned() + "_";
    let in_cabinet = cabinet("sample.pdb", &bytes(PDB));
    for replies in [
        vec![(compressed.clone(), in_cabinet.clone())],
        vec![(pdb_path(), Reply::Status(403)), (compressed, in_cabinet)],
        vec![
            (pdb_path(), Reply::Redirect("/blob".to_owned())),
            ("/blob".to_owned(), file(PDB)),
        ],
        vec![
            ("/index2.txt".to_owned(), Reply::File(vec![])),
            (format!("/sa{}", pdb_path()), file(PDB)),
        ],
        vec![(pdb_path(), Reply::WithoutLength(bytes(PDB)))],
        vec![
            (pdb_path(), Reply::Status(503)),
            (pdb_path(), Reply::Cut(bytes(PDB))),
            (pdb_path(), file(PDB)),
        ],
    ] {
        let (server, user) = (Server::start(), User::with(&[DLL]));
        for (path, reply) in replies {
            server.add(&path, reply);
        }
        user.run(&format!("{SHOW_DLL} --symbols {}", server.url))
            .exits(0);
        let kept = fs::read(user.path(&format!("home/sym{}", pdb_path()))).unwrap();
        assert!(kept == bytes(PDB), "{:?}", server.take_paths());
    }
}

#[test]
fn a_servers_pointer_is_quoted_and_not_followed() {
    let at_hand = format!("PATH:{}", fixture(PDB).display());
    for (pointer, message) in [
        (&*at_hand, "which is not followed"),
        ("MSG: gone\x1b[2J", "the server says: gone"),
    ] {
        let (server, user) = (Server::start(), User::with(&[DLL]));
        let path = format!("/sample.pdb/{}/file.ptr", pdb_key(DLL));
        server.add(&path, Reply::File(pointer.into()));
        let run = user.run(&format!("{SHOW_DLL} --symbols {}", server.url));
        assert!(!run.exits(2).complains(message).stderr.contains('\x1b'));
        assert_eq!(user.kept(), [""; 0]);
    }
}

#[test]
fn a_bad_reply_is_a_clear_error_and_leaves_nothing_behind() {
    for (show, path, right, other) in [
        (SHOW_DLL, pdb_path(), bytes(PDB), "codeview/globals.pdb"),
        (
            SHOW_LIBRARY,
            debug_path(),
            bytes(DEBUG_FILE),
            "libraries/larger.so",
        ),
    ] {
        let most = right[..right.len() - 64].to_vec();
        for (reply, variable, message) in [
            (
                Reply::Cut(right.clone()),
                None,
                "the reply is cut short after",
            ),
            (
                Reply::WithoutLength(most),
                None,
                "the reply is not the file",
            ),
            (file(other), None, "it is from another build"),
            (
                Reply::File(b"<html>Sign in</html>".to_vec()),
                None,
                "the reply is not the file",
            ),
            (Reply::File(Vec::new()), None, "it is empty"),
            (Reply::Status(500), None, "the server answers 500"),
            (
                Reply::Redirect(path.clone()),
                None,
                "redirected too many times",
            ),
            (
                Reply::File(right.clone()),
                Some(("DEBUGINFOD_MAXSIZE", 1000)),
                "the limit of 1000 bytes",
            ),
            (
                Reply::Endless,
                Some(("DEBUGINFOD_MAXSIZE", 200_000)),
                "the limit of 200000 bytes",
            ),
            (
                Reply::Silence,
                Some(("DEBUGINFOD_TIMEOUT", 1)),
                "the server is too slow",
            ),
            (
                Reply::Trickle,
                Some(("DEBUGINFOD_TIMEOUT", 1)),
                "the server is too slow",
            ),
            (
                Reply::Trickle,
                Some(("DEBUGINFOD_MAXTIME", 1)),
                "longer than the 1 s",
            ),
        ] {
            let (server, mut user) = (Server::start(), User::with(&[DLL, LIBRARY]));
            server.add(&path, reply);
            user.set("_NT_SYMBOL_PATH", format!("srv*../cache*{}", server.url));
            user.set("DEBUGINFOD_URLS", &server.url);
            if let Some((variable, value)) = variable {
                user.set(variable, value);
            }
            user.run(&format!("{show} --download"))
                .exits(2)
                .complains(message)
                .complains(&server.url);
            assert_eq!(user.kept(), [""; 0], "{message}");
        }
    }
}

#[test]
fn the_next_server_is_asked_after_a_wrong_reply() {
    let (wrong, right, mut user) = (Server::start(), stocked(), User::with(&[LIBRARY]));
    wrong.add(&debug_path(), file("libraries/larger.so"));
    user.set(
        "DEBUGINFOD_URLS",
        format!(
            "{} {}",
            wrong.url,
            right.url.strip_prefix("http://").unwrap()
        ),
    );
    user.run(&format!("{SHOW_LIBRARY} --download")).exits(0);
    assert_eq!(
        [wrong.take_paths(), right.take_paths()],
        [[debug_path()], [debug_path()]]
    );
}

#[test]
fn a_recorded_name_cannot_lead_out_of_the_cache() {
    let image = bytes(DLL);
    let at = image
        .windows(11)
        .position(|it| it == b"sample.pdb\0")
        .unwrap();
    let (server, user) = (Server::start(), User::with(&[]));
    let show = |name: &[u8; 10]| {
        fs::write(
            user.path("work/sample.dll"),
            [&image[..at], name, &image[at + 10..]].concat(),
        )
        .unwrap();
        user.run(&format!("{SHOW_DLL} --symbols {}", server.url))
    };
    show(b"..%2f..pdb")
        .exits(2)
        .complains("is not a plain name of a file");
    show(b"a/../../..").exits(2).complains("has no file name");
    assert_eq!((server.take_paths(), user.kept()), (vec![], vec![]));

    // Only the last part of a path counts.
    let key = pdb_key(DLL);
    server.add(&format!("/a%20%23.pdb/{key}/a%20%23.pdb"), file(PDB));
    show(b"..\\a #.pdb").exits(0);
    assert_eq!(user.kept()[0], format!("home/sym/a #.pdb/{key}/a #.pdb"));
}

#[test]
fn a_miss_is_shared_with_debuginfods_client() {
    let (server, mut user) = (Server::start(), User::with(&[LIBRARY]));
    user.set("DEBUGINFOD_URLS", &server.url);
    user.set("DEBUGINFOD_CACHE_PATH", user.path("cache").display());
    let download = format!("{SHOW_LIBRARY} --download");
    user.run(&download).exits(2).complains("does not have it");
    let entry = format!("cache/{}/debuginfo", build_id(LIBRARY));
    assert_eq!(fs::read(user.path(&entry)).unwrap(), b"");

    server.add(&debug_path(), file(DEBUG_FILE));
    user.run(&download)
        .exits(2)
        .complains("no server had it a short while ago");
    assert_eq!(server.take_paths(), [debug_path()]);

    // It says nothing of another server.
    let other = Server::start();
    user.run(&format!("{SHOW_LIBRARY} --symbols {}", other.url))
        .exits(2);
    assert_eq!(other.take_paths(), [debug_path()]);

    fs::write(user.path("cache/cache_miss_s"), "0").unwrap();
    user.run(&download).exits(0);
    assert_eq!(fs::read(user.path(&entry)).unwrap(), bytes(DEBUG_FILE));
}

#[test]
fn secrets_go_to_their_server_alone() {
    let (named, listed, mut user) = (Server::start(), Server::start(), User::with(&[LIBRARY]));
    fs::write(user.path("headers"), "X-Token: of-the-list\n\n").unwrap();
    user.set("DEBUGINFOD_HEADERS_FILE", user.path("headers").display());
    user.set(
        "DEBUGINFOD_URLS",
        format!("{} ima:enforcing {}/signed", listed.url, listed.url),
    );
    let url = named.url.replace("//", "//me:hidden@") + "/store?key=hidden";
    let run = user
        .run(&format!("{SHOW_LIBRARY} --download --symbols {url}"))
        .exits(2);
    assert!(!run.complains("ima:enforcing").stderr.contains("hidden"));

    let ([to_named], [to_listed]) = (&named.take_requests()[..], &listed.take_requests()[..])
    else {
        panic!("each server should be asked once");
    };
    assert!(to_named.contains(&format!("/store{}?key=hidden", debug_path())));
    // That is `me:hidden` in Base64.
    assert!(to_named.contains("Basic bWU6aGlkZGVu") && !to_named.contains("of-the-list"));
    assert!(to_listed.contains("of-the-list"));
}

#[test]
fn dwzs_alternate_file_is_fetched() {
    let alternate = "dwarf/records-dwz.so.alternate";
    let (server, user) = (Server::start(), User::with(&["dwarf/records-dwz.so"]));
    server.add(
        &format!("/buildid/{}/debuginfo", build_id(alternate)),
        file(alternate),
    );
    user.run("show records-dwz.so Packet").exits(2);
    user.run(&format!(
        "show records-dwz.so Packet --symbols {}",
        server.url
    ))
    .exits(0)
    .prints("size 48");
}

#[test]
fn the_debug_file_of_a_needed_library_is_fetched() {
    let (server, mut user) = (stocked(), User::with(&["libraries/host", LIBRARY]));
    user.set("DEBUGINFOD_URLS", &server.url);
    user.run("show host Log")
        .exits(0)
        .prints("is only declared")
        .complains("hint: --download");
    let shown = user.run("show host Log --download").exits(0);
    assert!(!shown.stdout.contains("unknown"), "{}", shown.stdout);
    assert_eq!(server.take_paths(), [debug_path()]);
}

/// The library's source sets `g_loads` to 42.
#[test]
fn the_modules_of_a_dump_are_fetched() {
    let [program, core, library, pdb, dump, plugin, plugin_pdb] = [
        "world",
        "world.core",
        "libplugin.so",
        "world.pdb",
        "world.dmp",
        "plugin.dll",
        "plugin.pdb",
    ]
    .map(|name| format!("memory/process/{name}"));
    let image_path = format!("/plugin.dll/{}/plugin.dl_", image_key(&plugin));
    let pdb_path = format!("/plugin.pdb/{}/plugin.pdb", pdb_key(&plugin));
    let library_path = format!("/buildid/{}/executable", build_id(&library));
    let server = Server::start();
    server.add(&image_path, cabinet("plugin.dll", &bytes(&plugin)));
    server.add(&pdb_path, file(&plugin_pdb));
    server.add(&library_path, file(&library));

    let mut user = User::with(&[&program, &core, &pdb, &dump]);
    user.set("_NT_SYMBOL_PATH", format!("srv*{}", server.url));
    user.set("DEBUGINFOD_URLS", &server.url);
    for read in [
        "read world.pdb plugin!g_loads --from world.dmp",
        "read world plugin!g_loads --from world.core",
    ] {
        user.run(read).exits(2).complains("hint: --download");
        assert_eq!(server.take_paths(), [""; 0]);
        user.run(&format!("{read} --download"))
            .exits(0)
            .prints("= 42;");
        let mut paths = server.take_paths();
        let count = paths.len();
        paths.sort();
        paths.dedup();
        assert_eq!(paths.len(), count, "{paths:?}");
    }
    let kept = user.kept();
    for name in ["/executable", "/plugin.dll", "/plugin.pdb"] {
        assert!(kept.iter().any(|path| path.ends_with(name)), "{kept:?}");
    }
}

#[test]
fn a_server_that_does_not_answer_is_waited_for_once() {
    let (server, mut user) = (Server::start(), User::with(&[DLL]));
    server.add(&pdb_path(), Reply::Silence);
    user.set("DEBUGINFOD_TIMEOUT", 1);
    user.run(&format!(
        "globals sample.dll --kind public --symbols {}",
        server.url
    ))
    .exits(2);
    assert_eq!(server.take_paths(), [pdb_path()]);
}
