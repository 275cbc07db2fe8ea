//! Downloads from Debian's debuginfod, the cache that is shared with its client, TLS and proxies.
//!
//! It runs in a network namespace that has only loopback, as debuginfod listens on every address that it finds.

use std::env;
use std::fs::{self, File};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools};

const DEBUGINFOD: &str = "http://127.0.0.1:8002";
/// Nothing listens there, so a client that succeeds with it has used its cache.
const CLOSED: &str = "http://127.0.0.1:8003";
const SECURE: &str = "https://127.0.0.1:8443";
/// The address that the proxies connect from.
const PROXIES: &str = "127.0.0.2";

pub(super) fn check(is_isolated: bool) -> Result<()> {
    if !is_isolated {
        // What is to be built or fetched needs the network.
        corpus::path("python")?;
        let mut unshare = Command::new("unshare");
        unshare
            .args(["--net", "--map-root-user"])
            .arg(env::current_exe()?);
        unshare.args(["oracle", "servers", "--isolated"]);
        return unshare.env("FIELDMODEL", fieldmodel::program()?).run();
    }
    Command::new("ip").args(["link", "set", "lo", "up"]).run()?;
    let work = Work(paths::scratch("servers")?);
    debuginfod(&work)?;
    tls(&work)
}

/// A server that is stopped when this is dropped.
struct Server(Child);

impl Server {
    fn start(command: &mut Command, port: u16, log: &Path) -> Result<Self> {
        let name = command.get_program().display().to_string();
        command
            .stdout(File::create(log)?)
            .stderr(File::create(log.with_extension("errors"))?);
        let server = Self(
            command
                .spawn()
                .with_context(|| format!("cannot start {name}"))?,
        );
        wait_until(&name, || TcpStream::connect(("127.0.0.1", port)).is_ok())?;
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn wait_until(what: &str, is_ready: impl Fn() -> bool) -> Result<()> {
    for _ in 0..300 {
        if is_ready() {
            return Ok(());
        }
        sleep(Duration::from_millis(200));
    }
    bail!("{what} is not ready after a minute")
}

/// The folder that all commands run in.
struct Work(PathBuf);

impl Work {
    /// A command of a user who has this home folder, and no other setting.
    fn command(&self, home: &str, line: &str) -> Result<Command> {
        let words = shlex::split(line).context("a quote is not closed")?;
        let mut command = match words[0].as_str() {
            "fieldmodel" => fieldmodel::command()?,
            program => Command::new(program),
        };
        let home = self.0.join("homes").join(home);
        fs::create_dir_all(&home)?;
        command.args(&words[1..]).current_dir(&self.0).env_clear();
        command
            .env("PATH", env::var_os("PATH").unwrap_or_default())
            .env("HOME", home);
        Ok(command)
    }

    fn run(&self, line: &str) -> Result<String> {
        self.command("builder", line)?.read()
    }

    fn client(&self, home: &str, servers: &str, line: &str) -> Result<Command> {
        let mut command = self.command(home, line)?;
        command.env("DEBUGINFOD_URLS", servers);
        Ok(command)
    }
}

fn fails_with(command: &mut Command, message: &str) -> Result<()> {
    let output = command.output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(
        !output.status.success() && said.contains(message),
        "expected `{message}`, and got: {said}"
    );
    Ok(())
}

/// The types that a command shows, without the lines that name their file.
fn shown(command: &mut Command) -> Result<Vec<String>> {
    let text = command.read()?;
    let lines = text
        .lines()
        .filter(|line| !line.contains(", entry 0x") && !line.contains(", type 0x"));
    let lines = Vec::from_iter(lines.map(str::to_owned));
    ensure!(lines.len() > 5, "too little is shown: {text}");
    Ok(lines)
}

/// Two libraries as a distribution ships them: stripped, with debug files that share dwz's alternate file.
fn build_libraries(work: &Work) -> Result<()> {
    for folder in ["served", "user"] {
        fs::create_dir(work.0.join(folder))?;
    }
    for source in ["first.c", "second.c", "records.h"] {
        paths::copy_into(&paths::fixtures("dwarf").join(source), &work.0)?;
    }
    for line in [
        "gcc -g -shared -fPIC -Wl,--build-id first.c second.c -o whole.so",
        "gcc -g -shared -fPIC -Wl,--build-id -O1 first.c second.c -o other.so",
        "gcc -shared -fPIC -Wl,--build-id first.c -o user/unknown.so",
        "objcopy --only-keep-debug whole.so served/one.debug",
        "objcopy --only-keep-debug other.so served/two.debug",
        "dwz -m served/shared.debug -M /nowhere/shared.debug served/one.debug served/two.debug",
        "objcopy --strip-all whole.so user/one.so",
    ] {
        work.run(line)?;
    }
    let process = paths::fixtures("memory").join("process");
    paths::copy_into(&process.join("libplugin.so"), &work.0.join("served"))?;
    for file in ["world", "world.core"] {
        paths::copy_into(&process.join(file), &work.0.join("user"))?;
    }
    Ok(())
}

fn debuginfod(work: &Work) -> Result<()> {
    build_libraries(work)?;
    let mut command = work.command("server", "debuginfod -F -d :memory: -p 8002 -c 1 served")?;
    let _server = Server::start(&mut command, 8002, &work.0.join("debuginfod.log"))?;
    let finds = ["user/one.so", "served/shared.debug", "served/libplugin.so"].map(|file| {
        // The client takes a file's build id only if the path has a folder.
        format!("debuginfod-find debuginfo ./{file}")
    });
    for find in &finds {
        wait_until("debuginfod's index", || {
            _ = fs::remove_dir_all(work.0.join("homes/probe"));
            work.client("probe", DEBUGINFOD, find)
                .and_then(|mut it| it.read())
                .is_ok()
        })?;
    }
    let expected = shown(&mut work.command("ours", "fieldmodel show whole.so Packet")?)?;
    let (show, download) = (
        "fieldmodel show user/one.so Packet",
        "fieldmodel show user/one.so Packet --download",
    );

    fails_with(&mut work.client("ours", DEBUGINFOD, show)?, "--download")?;
    ensure!(shown(&mut work.client("ours", DEBUGINFOD, download)?)? == expected);
    println!("a debug file and its alternate file come from debuginfod");

    for (find, served) in finds.iter().zip(["one.debug", "shared.debug"]) {
        let cached = work.client("ours", CLOSED, find)?.read()?;
        ensure!(fs::read(cached.trim())? == fs::read(work.0.join("served").join(served))?);
        work.client("theirs", DEBUGINFOD, find)?.read()?;
    }
    ensure!(shown(&mut work.client("theirs", CLOSED, show)?)? == expected);
    println!("debuginfod's client finds our downloads in its cache, and we find its own");

    let (ours, theirs) = (
        "fieldmodel list user/unknown.so --download",
        "debuginfod-find debuginfo ./user/unknown.so",
    );
    fails_with(
        &mut work.client("ours", CLOSED, theirs)?,
        "Connection refused",
    )?;
    fails_with(
        &mut work.client("ours", DEBUGINFOD, ours)?,
        "does not have it",
    )?;
    fails_with(&mut work.client("ours", CLOSED, theirs)?, "No such file")?;
    fails_with(
        &mut work.client("theirs", DEBUGINFOD, theirs)?,
        "No such file",
    )?;
    fails_with(
        &mut work.client("theirs", CLOSED, ours)?,
        "a short while ago",
    )?;
    println!("each heeds the other's record of a miss");

    let mut limited = work.client("limited", DEBUGINFOD, download)?;
    fails_with(
        limited.env("DEBUGINFOD_MAXSIZE", "100"),
        "the limit of 100 bytes",
    )?;
    println!("a file over DEBUGINFOD_MAXSIZE is refused");

    let read = format!(
        "fieldmodel read user/world plugin!g_loads --from user/world.core --symbols {DEBUGINFOD}"
    );
    ensure!(work.command("dump", &read)?.read()?.contains("= 42;"));
    println!("a module of a core file comes from debuginfod");
    Ok(())
}

/// A store with CPython's PDB, under the key that llvm-pdbutil gives.
fn build_store(work: &Work) -> Result<PathBuf> {
    let pdb = corpus::path("python/python312.pdb")?;
    let summary = tools::llvm("llvm-pdbutil")?
        .args(["dump", "-summary"])
        .arg(&pdb)
        .read()?;
    let field = |name| {
        summary
            .lines()
            .find_map(|line| line.trim().strip_prefix(name))
            .context(name)
    };
    let guid = field("GUID: ")?.replace(['{', '}', '-'], "");
    let folder = work.0.join(format!(
        "store/python312.pdb/{guid}{:X}",
        field("Age: ")?.parse::<u32>()?
    ));
    fs::create_dir_all(&folder)?;
    paths::copy_into(&pdb, &folder)?;
    paths::copy_into(&pdb.with_extension("dll"), &work.0.join("user"))?;
    Ok(pdb)
}

fn tls(work: &Work) -> Result<()> {
    let pdb = build_store(work)?;
    let request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1";
    work.run(&format!(
        "{request} -subj /CN=authority -keyout authority.key -out authority.pem"
    ))?;
    work.run(&format!(
        "{request} -subj /CN=server -keyout server.key -out server.pem -CA authority.pem -CAkey authority.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    ))?;
    let log = work.0.join("tls.log");
    let mut python = tools::python();
    python
        .arg(paths::oracle("symbol_server.py"))
        .current_dir(&work.0);
    let _server = Server::start(
        python.args(["store", "8443", "server.pem", "server.key"]),
        8443,
        &log,
    )?;
    fs::write(
        work.0.join("proxy.conf"),
        format!("Port 8888\nListen 127.0.0.1\nBind {PROXIES}\n"),
    )?;
    let mut proxy = work.command("server", "tinyproxy -d -c proxy.conf")?;
    let _proxy = Server::start(&mut proxy, 8888, &work.0.join("proxy.log"))?;
    let mut socks = work.command(
        "server",
        &format!("microsocks -i 127.0.0.1 -p 1080 -b {PROXIES}"),
    )?;
    let _socks = Server::start(&mut socks, 1080, &work.0.join("socks.log"))?;

    let expected = shown(
        fieldmodel::command()?
            .arg("show")
            .arg(pdb)
            .arg("_typeobject"),
    )?;
    let show = format!("show user/python312.dll _typeobject --symbols {SECURE}");
    let trusting = |home: &str, line: &str| -> Result<Command> {
        let mut command = work.command(home, line)?;
        command.env("SSL_CERT_FILE", work.0.join("authority.pem"));
        Ok(command)
    };
    let line = format!("fieldmodel {show}");
    fails_with(&mut work.command("wary", &line)?, "certificate")?;
    fails_with(
        &mut trusting("wary", &format!("{line}/downgrade"))?,
        "from HTTPS to plain HTTP",
    )?;
    println!("an unknown certificate and a redirect to plain HTTP are refused");

    for (home, proxy, client) in [
        ("direct", None, "127.0.0.1"),
        (
            "http",
            Some(("HTTPS_PROXY", "http://127.0.0.1:8888")),
            PROXIES,
        ),
        (
            "socks",
            Some(("ALL_PROXY", "socks5://127.0.0.1:1080")),
            PROXIES,
        ),
    ] {
        let before = fs::read_to_string(&log)?.len();
        ensure!(shown(trusting(home, &line)?.envs(proxy))? == expected);
        let clients = fs::read_to_string(&log)?.split_off(before);
        ensure!(
            clients.trim() == client,
            "the {home} request came from {clients}"
        );
    }
    println!("a PDB comes over TLS: directly, through an HTTP proxy and through a SOCKS proxy");

    let mut script = trusting("terminal", "script --quiet --return /dev/null --command")?;
    script.arg(format!("stty cols 200 rows 50; \"$FIELDMODEL\" {show}"));
    let screen = script
        .env("FIELDMODEL", fieldmodel::program()?)
        .env("TERM", "xterm")
        .read()?;
    ensure!(
        screen.contains(&format!("{SECURE}/python312.pdb/")),
        "no progress in: {screen}"
    );
    println!("progress is shown on a terminal");
    Ok(())
}
