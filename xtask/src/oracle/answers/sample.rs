//! Seeded structs with padding to find: bit field runs, anonymous unions, arrays, nesting, packing and bases.

use std::fmt::Write;

use anyhow::Result;
use fastrand::Rng;

const SCALARS: [&str; 8] = [
    "char",
    "bool",
    "short",
    "int",
    "float",
    "long long",
    "double",
    "void*",
];
const UNITS: [(&str, u8); 4] = [
    ("unsigned char", 8),
    ("unsigned short", 16),
    ("unsigned", 32),
    ("long long", 64),
];

/// The source of structs `S0` and up.
pub(super) fn generate(seed: u64, count: usize) -> Result<String> {
    let mut random = Rng::with_seed(seed);
    let mut source = String::new();
    let mut plain = Vec::new();
    for number in 0..count {
        let (mut pack, mut bases, mut body) = (16, String::new(), String::new());
        let flavour = random.u8(..20);
        match flavour {
            0 | 1 => {
                // Packing that moves nothing leaves no trace in CodeView, so these start with what it must move.
                pack = 1 << random.u8(..3);
                body += " char lead; long long moved;";
            }
            2 => body += " virtual void run() {}",
            3 | 4 if !plain.is_empty() => {
                bases = format!(" : S{}", plain[random.usize(..plain.len())])
            }
            5 if !plain.is_empty() => {
                bases = format!(" : virtual S{}", plain[random.usize(..plain.len())])
            }
            _ => {}
        }
        for field in 0..random.usize(2..10) {
            member(
                &mut random,
                &format!("f{number}_{field}"),
                &plain,
                &mut body,
            )?;
        }
        if flavour == 6 {
            write!(body, " {} rest[0];", scalar(&mut random))?;
        }
        writeln!(
            source,
            "#pragma pack({pack})\nstruct S{number}{bases} {{{body} }} s{number};"
        )?;
        if flavour > 6 && plain.len() < 40 {
            plain.push(number);
        }
    }
    Ok(source)
}

fn scalar(random: &mut Rng) -> &'static str {
    SCALARS[random.usize(..SCALARS.len())]
}

fn member(random: &mut Rng, name: &str, plain: &[usize], body: &mut String) -> std::fmt::Result {
    match random.u8(..12) {
        0 => write!(body, " {} {name}[{}];", scalar(random), random.u8(2..6)),
        1 => write!(body, " {} {name}[2][3];", scalar(random)),
        2 if !plain.is_empty() => {
            write!(
                body,
                " S{} {name}{};",
                plain[random.usize(..plain.len())],
                ["", "[2]"][random.usize(..2)]
            )
        }
        3 | 4 => (0..random.u8(1..4)).try_for_each(|at| {
            let (unit, bits) = UNITS[random.usize(..UNITS.len())];
            write!(body, " {unit} {name}_{at} : {};", random.u8(1..bits))
        }),
        5 => write!(
            body,
            " union {{ {} {name}_a; {} {name}_b[3]; }};",
            scalar(random),
            scalar(random)
        ),
        6 => {
            let [x, y, z] = [(); 3].map(|()| scalar(random));
            write!(
                body,
                " union {{ struct {{ {x} {name}_x; {y} {name}_y; }}; {z} {name}_z; }};"
            )
        }
        _ => write!(body, " {} {name};", scalar(random)),
    }
}
