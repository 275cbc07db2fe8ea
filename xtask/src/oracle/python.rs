//! Installs the Python package in each way that the manual gives, and uses it outside the checkout.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use super::guest;
use super::values::kernel;
use super::windows::missing_libraries;
use crate::process::Run;
use crate::witness::list;
use crate::{corpus, dist, paths, tools};

/// On Windows, pytest needs colorama.
const TEST_TOOLS: [&str; 2] = ["pytest==9.2.0", "colorama==0.4.6"];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Run only these parts
    parts: Vec<Part>,
    /// A dump of the corpus's kernel [default: a new one, from QEMU]
    #[arg(long, value_name = "FILE")]
    vmcore: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    Wheel,
    Source,
    Git,
    Kernel,
    Windows,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let mut parts = &arguments.parts[..];
    if parts.is_empty() {
        parts = <Part as clap::ValueEnum>::value_variants();
    }
    for part in parts {
        match part {
            Part::Wheel => check_install(wheel(false)?)?,
            Part::Source => {
                let name = format!("fieldmodel-{}.tar.gz", env!("CARGO_PKG_VERSION"));
                check_install(dist::folder().join(name))?;
            }
            Part::Git => {
                let root = paths::root().display();
                check_install(format!("git+file://{root}#subdirectory=field-model/python"))?;
            }
            Part::Kernel => check_kernel(arguments.vmcore.as_deref())?,
            Part::Windows => check_windows()?,
        }
    }
    Ok(())
}

fn wheel(for_windows: bool) -> Result<PathBuf> {
    let missing = "the wheel is missing; run `cargo xtask dist --windows` first";
    let wheels = paths::files(&dist::folder(), "whl").context(missing)?;
    let is_wanted =
        |path: &PathBuf| path.to_string_lossy().ends_with("win_amd64.whl") == for_windows;
    wheels.into_iter().find(is_wanted).context(missing)
}

/// A new environment outside the checkout.
struct Installed(TempDir);

impl Installed {
    fn new(source: &Path) -> Result<Self> {
        let installed = Self(tempfile::tempdir()?);
        tools::python()
            .args(["-m", "venv"])
            .arg(installed.0.path())
            .read()?;
        installed
            .command("python")
            .args(["-m", "pip", "install", "--quiet", "--no-cache-dir"])
            .arg(source)
            .read()?;
        Ok(installed)
    }

    fn command(&self, name: &str) -> Command {
        let mut command = Command::new(self.0.path().join("bin").join(name));
        command.current_dir(&self.0);
        command
    }
}

fn check_install(source: impl AsRef<Path>) -> Result<()> {
    let installed = Installed::new(source.as_ref())?;
    println!("{}", source.as_ref().display());
    installed.command("fieldmodel").arg("--version").read()?;
    run_examples(installed.command("python"))
}

fn run_examples(mut python: Command) -> Result<()> {
    let printed = python
        .arg(paths::oracle("python_package.py"))
        .arg(paths::root())
        .arg(corpus::path("python/python312.pdb")?)
        .read()?;
    print!("{printed}");
    Ok(())
}

/// The example script must list what `read --walk` does. The children of a process, which it finds in another list,
/// must be those that have it as their parent.
fn check_kernel(vmcore: Option<&Path>) -> Result<()> {
    let vmcore = match vmcore {
        Some(given) => std::path::absolute(given)?,
        None => {
            let work = paths::scratch("oracle-python-kernel")?;
            guest::boot_and_dump(&work, guest::Addresses::Virtual)?;
            work.join("vmcore")
        }
    };
    let installed = Installed::new(&wheel(false)?)?;
    let listed = installed
        .command("python")
        .arg(paths::root().join("examples/kernel_processes.py"))
        .args([&corpus::kernel()?, &vmcore])
        .read()?;
    let walk = installed
        .command("fieldmodel")
        .arg("read")
        .arg(corpus::kernel()?)
        .args(["init_task", "--walk", "tasks.next", "--format", "json"])
        .args(["--fields", "pid,comm,real_parent.tgid", "--from"])
        .arg(&vmcore)
        .read()?;
    let walk: Value = serde_json::from_str(&walk)?;
    let mut children = BTreeMap::<String, usize>::new();
    // The first is the idle task, which is its own parent and no child.
    for task in list(&walk).iter().skip(1) {
        *children
            .entry(task["real_parent.tgid"].to_string())
            .or_default() += 1;
    }
    let mut expected = Vec::new();
    for task in list(&walk) {
        let (pid, parent) = (task["pid"].to_string(), &task["real_parent.tgid"]);
        let count = children.get(&pid).unwrap_or(&0);
        expected.push(format!(
            "{pid} {parent} {count} {}",
            kernel::text(&task["comm"])
        ));
    }
    let words = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
    let listed = Vec::from_iter(listed.lines().skip(1).map(words));
    ensure!(
        expected.len() > 20 && listed == expected,
        "the script lists {listed:#?}, and `read` gives {expected:#?}"
    );
    println!(
        "the example script and `read --walk` agree on {} processes of a kernel",
        listed.len()
    );
    Ok(())
}

/// Installs the wheel for Windows with the pip of a Windows Python under Wine, and runs the package's tests there.
fn check_windows() -> Result<()> {
    let (wheel, home) = (wheel(true)?, corpus::windows_python()?);
    let outside = tempfile::tempdir()?;
    let wine = |python: &Path| -> Result<Command> {
        let mut wine = tools::wine()?;
        wine.env("WINEPATH", home.join("Library/bin"))
            .env("PYTHONDONTWRITEBYTECODE", "1")
            .env_remove("DOTNET_ROOT")
            .current_dir(&outside)
            .arg(python);
        Ok(wine)
    };
    tools::python()
        .args(["-m", "pip", "download", "--quiet", "--only-binary=:all:"])
        .args(["--platform", "win_amd64", "--python-version", "3.11"])
        .args(TEST_TOOLS)
        .current_dir(&outside)
        .read()?;
    wine(&home.join("python.exe"))?
        .args(["-m", "venv", "venv"])
        .read()?;
    // Python seeks the DLLs that a module needs in the system's folder, and not on the PATH.
    for library in paths::files(&missing_libraries()?, "dll")? {
        let system = tools::wine_prefix().join("drive_c/windows/system32");
        if !system
            .join(library.file_name().unwrap_or_default())
            .exists()
        {
            paths::copy_into(&library, &system)?;
        }
    }
    let python = outside.path().join("venv/Scripts/python.exe");
    wine(&python)?
        .args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--no-index",
        ])
        .args(["--find-links", ".", "pytest"])
        .arg(&wheel)
        .read()?;
    println!("{}, under Wine", wheel.display());
    run_examples(wine(&python)?)?;
    let tested = wine(&python)?
        .args([
            "-m",
            "pytest",
            "--quiet",
            "--tb=short",
            "-p",
            "no:cacheprovider",
        ])
        .arg(paths::root().join("field-model/python/tests"))
        .read()?;
    println!("  {}", tested.lines().last().unwrap_or_default());
    Ok(())
}
