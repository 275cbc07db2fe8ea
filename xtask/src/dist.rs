//! Builds what users install, into target/dist/.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::Run;
use crate::{fieldmodel, paths, venv, windows};

const SHELLS: [(&str, &str); 4] = [
    ("bash", "fieldmodel.bash"),
    ("zsh", "_fieldmodel"),
    ("fish", "fieldmodel.fish"),
    ("powershell", "fieldmodel.ps1"),
];

pub(crate) fn folder() -> PathBuf {
    paths::target().join("dist")
}

pub(crate) fn build(for_windows: bool, profile: &str) -> Result<()> {
    if folder().exists() {
        fs::remove_dir_all(folder())?;
    }
    let wheel = wheel(&folder(), profile)?;
    maturin("sdist", &folder())?.read()?;
    let program = fieldmodel::built(profile)?;
    archive(
        &program,
        &program,
        &format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS),
    )?;
    if for_windows {
        windows_wheel(&wheel, &windows::build_python_module(profile)?)?;
        archive(&windows::build(profile, false)?, &program, "x86_64-windows")?;
    }
    paths::entries(&folder())?
        .iter()
        .for_each(|file| println!("{}", file.display()));
    Ok(())
}

/// Builds the wheel into `folder`, which holds no other.
pub(crate) fn wheel(folder: &Path, profile: &str) -> Result<PathBuf> {
    maturin("build", folder)?
        .args(["--profile", profile, "--locked"])
        .read()?;
    paths::files(folder, "whl")?
        .pop()
        .context("maturin built no wheel")
}

/// Packs a copy of this system's wheel with the native module for Windows in it. maturin builds for Windows only with
/// Microsoft's libraries, which it downloads.
fn windows_wheel(own: &Path, module: &Path) -> Result<()> {
    let work = paths::scratch("dist-wheel")?;
    let tool = |task: &str| -> Result<Command> {
        let mut python = venv::python("wheel", &["wheel==0.48.0"])?;
        python.args(["-m", "wheel", task]);
        Ok(python)
    };
    tool("unpack")?.arg(own).arg("--dest").arg(&work).read()?;
    let name = format!("fieldmodel-{}", env!("CARGO_PKG_VERSION"));
    let inside = work.join(&name);
    fs::remove_file(inside.join("fieldmodel/_native.abi3.so"))?;
    fs::copy(module, inside.join("fieldmodel/_native.pyd"))?;
    let about = inside.join(name + ".dist-info");
    // It lists this system's dependencies.
    fs::remove_dir_all(about.join("sboms"))?;
    let mut header = String::new();
    for line in fs::read_to_string(about.join("WHEEL"))?.lines() {
        if !line.is_empty() && !line.starts_with("Tag:") {
            header += &format!("{line}\n");
        }
    }
    fs::write(about.join("WHEEL"), header + "Tag: cp39-abi3-win_amd64\n")?;
    let mut pack = tool("pack")?;
    pack.arg(inside).arg("--dest-dir").arg(folder());
    pack.read().map(drop)
}

fn maturin(task: &str, folder: &Path) -> Result<Command> {
    let python = venv::python("maturin", &["maturin==1.16.0"])?;
    let mut maturin = Command::new(Path::new(python.get_program()).with_file_name("maturin"));
    maturin
        .current_dir(paths::root().join("field-model/python"))
        .args([task, "--out"])
        .arg(folder);
    Ok(maturin)
}

/// Packs `program` with the completions and manual pages that `printer` prints, which runs on this system.
fn archive(program: &Path, printer: &Path, system: &str) -> Result<()> {
    let (work, name) = (
        paths::scratch("dist")?,
        format!("fieldmodel-{}-{system}", env!("CARGO_PKG_VERSION")),
    );
    let inside = work.join(&name);
    ["completions", "man"]
        .iter()
        .try_for_each(|part| fs::create_dir_all(inside.join(part)))?;
    let texts = ["README.md", "LICENSE-MIT", "LICENSE-APACHE"].map(|file| paths::root().join(file));
    texts
        .iter()
        .map(PathBuf::as_path)
        .chain([program])
        .try_for_each(|file| paths::copy_into(file, &inside))?;
    for (shell, file) in SHELLS {
        Command::new(printer)
            .args(["completions", shell])
            .write_to(&inside.join("completions").join(file))?;
    }
    Command::new(printer)
        .arg("man")
        .write_to(&inside.join("man/fieldmodel.1"))?;
    let help = Command::new(printer).arg("--help").read()?;
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .take_while(|line| !line.is_empty());
    for command in commands.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()) {
        if !["", "help"].contains(&command) {
            Command::new(printer)
                .args(["man", command])
                .write_to(&inside.join(format!("man/fieldmodel-{command}.1")))?;
        }
    }
    let (mut packer, extension) = match program.extension() {
        Some(_) => (crate::tools::python(), "zip"),
        None => (Command::new("tar"), "tar.gz"),
    };
    packer.args(if extension == "zip" {
        &["-m", "zipfile", "-c"][..]
    } else {
        &["-czf"]
    });
    packer
        .arg(folder().join(format!("{name}.{extension}")))
        .arg(name)
        .current_dir(work)
        .run()
}
