//! A symbol store with a history of builds, of which the compiler says where one field is in each.

use std::fmt::Write;
use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};

use crate::cpp::{self, Arch};
use crate::process::Run;

const BUILDS: usize = 12;
const SCALARS: [&str; 6] = ["char", "short", "int", "long long", "void*", "bool"];

/// Fills `store`, and gives the builds in which `Player::health` moved: the path and both offsets, with tabs between.
pub(super) fn make(store: &Path, work: &Path) -> Result<String> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut fields = vec![
        "bool alive;".to_owned(),
        "int health;".to_owned(),
        "Team team;".to_owned(),
    ];
    let (mut moves, mut before, mut time) = (
        String::new(),
        [None; 2],
        UNIX_EPOCH + Duration::from_secs(1_700_000_000),
    );
    for build in 0..BUILDS {
        let field = format!("{} added{build};", SCALARS[random.usize(..SCALARS.len())]);
        fields.insert(random.usize(..=fields.len()), field);
        // `Monster::health` moves in every build, and must not be taken for it.
        let text = format!(
            "enum class Team : char {{ Red }};\nstruct Player {{ {} }} player;\n\
             struct Monster {{ int age[{build} + 1]; int health; }} monster;\n\
             int answer = __builtin_offsetof(Player, health);\n",
            fields.join(" ")
        );
        for (arch, before) in [Arch::X64, Arch::X86].into_iter().zip(&mut before) {
            let source = work.join("game.cpp");
            fs::write(&source, &text)?;
            let built = cpp::build(&source, arch)?;
            // As in a real store, a build's folder says nothing of its age.
            let folder = format!("game.pdb/{:032X}1", random.u128(..));
            fs::create_dir_all(store.join(&folder))?;
            time += Duration::from_secs(3600);
            for (file, name) in [(built.pdb, "game.pdb"), (built.dll, "game.dll")] {
                fs::rename(file, store.join(&folder).join(name))?;
                File::options()
                    .write(true)
                    .open(store.join(&folder).join(name))?
                    .set_modified(time)?;
            }
            let now = answer(&source, arch)?;
            if let Some(was) = before.replace(now).filter(|&was| was != now) {
                writeln!(moves, "{folder}/game.pdb\t{was}\t{now}")?;
            }
        }
    }
    let count = moves.lines().count();
    ensure!(
        count > 2 && count < 2 * (BUILDS - 2),
        "the field must move in some builds and stay in others"
    );
    fs::write(
        store.join("cut.pdb"),
        &fs::read(crate::paths::fixtures("codeview").join("sample.pdb"))?[..5000],
    )?;
    fs::write(store.join("pingme.txt"), "")?;
    Ok(moves)
}

/// The value that clang gives the variable `answer`.
fn answer(source: &Path, arch: Arch) -> Result<u64> {
    let code = cpp::clang(arch)?
        .args(["-S", "-emit-llvm", "-o", "-"])
        .arg(source)
        .read()?;
    let line = code
        .lines()
        .find(|line| line.starts_with("@\"?answer@"))
        .context("clang dropped `answer`")?;
    let value = line
        .split_once(" i32 ")
        .and_then(|(_, rest)| rest.split(',').next());
    Ok(value
        .with_context(|| format!("no value in `{line}`"))?
        .parse()?)
}
