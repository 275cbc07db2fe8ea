//! Whole vtables against clang's `-fdump-vtable-layouts`.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Context, Result};
use serde_json::Value;

use super::facts::{Facts, sections};
use super::tally::{Tally, text};
use crate::witness::list;

/// For each class whose vtables clang listed: its tables, by the offset of their pointers.
pub(crate) type Vtables = BTreeMap<String, BTreeMap<u64, Vec<Slot>>>;

/// It displays as `Left::f(int) -16`, with `pure`, `unused` or `?` where clang gives no fixed adjustment.
pub(crate) struct Slot {
    /// Without spaces, a return type or a reference qualifier.
    pub(crate) function: String,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Adjusts(i64),
    /// The thunk looks its adjustment up in a table of virtual bases.
    LooksUp,
    Pure,
    Unused,
}

impl Slot {
    /// From `void Left::f(int) & [pure]`.
    fn parse(line: &str) -> Option<Self> {
        let (name, rest) = line.split_once('(')?;
        let rest = rest
            .split('[')
            .next()?
            .trim_end_matches([' ', '&'])
            .replace(' ', "");
        let state = match line {
            _ if line.contains("[unused]") => State::Unused,
            _ if line.contains("[pure]") => State::Pure,
            _ => State::Adjusts(0),
        };
        Some(Self {
            function: format!("{}({rest}", name.rsplit([' ', '*']).next()?),
            state,
        })
    }

    fn adjust(&mut self, state: State) {
        if let State::Adjusts(_) = self.state {
            self.state = state;
        }
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.state {
            State::Adjusts(bytes) => write!(f, "{} {bytes}", self.function),
            State::LooksUp => write!(f, "{} ?", self.function),
            State::Pure => write!(f, "{} pure", self.function),
            State::Unused => write!(f, "{} unused", self.function),
        }
    }
}

pub(crate) fn read(listing: &str, facts: &Facts, pointer_size: u64) -> Result<Vtables> {
    let mut all = Vtables::new();
    let unreadable = |table| format!("cannot read this vtable:\n{table}");
    for table in sections(listing, "VFTable for '", "\n\n") {
        microsoft(table, facts, &mut all).with_context(|| unreadable(table))?;
    }
    for group in sections(listing, "Vtable for '", "\n\n") {
        itanium(group, pointer_size.cast_signed(), &mut all).with_context(|| unreadable(group))?;
    }
    Ok(all)
}

/// The number that stands before `words`.
fn number_before(line: &str, words: &str) -> Option<i64> {
    line.split_once(words)?.0.rsplit(' ').next()?.parse().ok()
}

/// One table, headed `Root' in 'Left' in 'Diamond' (2 entries).`
fn microsoft(listing: &str, facts: &Facts, all: &mut Vtables) -> Option<()> {
    let mut lines = listing.lines();
    let path: Vec<_> = lines
        .next()?
        .rsplit_once('\'')?
        .0
        .rsplit("' in '")
        .collect();
    let offset_of = |class: &str, fact: String| {
        facts
            .get(class)?
            .iter()
            .find_map(|it| it.strip_prefix(&fact)?.parse::<u64>().ok())
    };
    let mut offset = 0;
    for pair in path.windows(2) {
        let plain = offset_of(pair[0], format!("base {} ", pair[1])).map(|inside| offset + inside);
        offset = plain.or_else(|| offset_of(path[0], format!("vbase {} ", pair[1])))?;
    }
    let mut slots = Vec::<Slot>::new();
    for line in lines {
        match line.split_once(" | ") {
            Some((_, function)) => slots.push(Slot::parse(function)?),
            None if line.contains("vbptr at") || line.contains("vboffset at") => {
                slots.last_mut()?.adjust(State::LooksUp)
            }
            None if line.contains("this adjustment") => {
                slots
                    .last_mut()?
                    .adjust(State::Adjusts(number_before(line, " non-virtual")?));
            }
            None => {}
        }
    }
    all.entry(path[0].to_owned())
        .or_default()
        .insert(offset, slots);
    Some(())
}

/// All the tables of a class, with the offsets that stand before each.
fn itanium(listing: &str, pointer_size: i64, all: &mut Vtables) -> Option<()> {
    let (class, _) = listing.split_once('\'')?;
    let (mut words, mut starts, mut thunks) = (Vec::new(), BTreeMap::new(), Vec::new());
    let (mut tables, mut offset) = (BTreeMap::<u64, Vec<Slot>>::new(), 0);
    for line in listing.lines().skip(1) {
        if let Some((_, word)) = line.split_once(" | ") {
            let number = word
                .split_once("offset")
                .and_then(|(_, it)| it.split(['(', ')']).nth(1)?.parse::<i64>().ok());
            words.push(number);
            if number.is_none() && !word.ends_with(" RTTI") {
                tables.get_mut(&offset)?.push(Slot::parse(word)?);
            }
        } else if let Some(bytes) = number_before(line, ") vtable address") {
            offset = bytes.try_into().ok()?;
            tables.entry(offset).or_default();
            starts.insert(bytes, i64::try_from(words.len()).ok()?);
        } else if let Some((_, thunk)) = line.split_once("this adjustment:") {
            let steps = (
                number_before(thunk, " non-virtual")?,
                number_before(thunk, " vcall offset offset"),
            );
            thunks.push((offset, tables[&offset].len().checked_sub(1)?, steps));
        }
    }
    // A thunk first moves to a virtual base, and then adds a number from that base's table.
    for (offset, slot, (fixed, at)) in thunks {
        let stored = |at: i64| {
            let start = starts.get(&(i64::try_from(offset).ok()? + fixed))?;
            *words.get(usize::try_from(start + at / pointer_size).ok()?)?
        };
        tables.get_mut(&offset)?[slot].adjust(State::Adjusts(fixed + at.map_or(Some(0), stored)?));
    }
    all.insert(class.to_owned(), tables);
    Some(())
}

/// Compares the types of `show --vtable --format json`.
pub(crate) fn compare(tally: &mut Tally, clang: &Vtables, shown: &[Value]) {
    let shown: BTreeMap<_, _> = shown
        .iter()
        .map(|row| (text(&row["name"]), list(&row["vtables"])))
        .collect();
    for (class, tables) in clang {
        let mut ours = Vec::from_iter(shown.get(class).copied().unwrap_or_default());
        // A table whose offset is unknown stands for any one that is left over, so it goes last.
        ours.sort_by_key(|table| table["offset"].is_null());
        let mut left = Vec::from_iter(tables);
        for table in ours {
            let is_it = |&(&offset, slots): &(&u64, &Vec<Slot>)| {
                table["offset"].as_u64().is_none_or(|ours| ours == offset)
                    && agrees(list(&table["slots"]), slots)
            };
            let Some(index) = left
                .iter()
                .position(is_it)
                .filter(|_| table.get("incomplete").is_none())
            else {
                tally.wrong.push(format!(
                    "{class}: {table}, but clang has {}",
                    spelled(tables)
                ));
                continue;
            };
            tally.count("vtable", !table["offset"].is_null());
            let theirs = left.swap_remove(index).1;
            for (slot, expected) in list(&table["slots"]).iter().zip(theirs) {
                tally.count("slot", !slot["slot"].is_null());
                if let State::Adjusts(_) = expected.state {
                    tally.count("this", !slot["this_adjustment"].is_null());
                }
            }
        }
        if !left.is_empty() {
            tally
                .wrong
                .push(format!("{class}: its vtable at {} is missing", left[0].0));
        }
    }
}

fn agrees(ours: &[Value], clang: &[Slot]) -> bool {
    let mut taken = vec![false; clang.len()];
    let mut ours = Vec::from_iter(ours);
    ours.sort_by_key(|slot| slot["slot"].is_null());
    ours.len() == clang.len()
        && ours.into_iter().all(|slot| {
            let parameters = text(&slot["type"])
                .split_once('(')
                .map_or(String::new(), |(_, rest)| {
                    rest.trim_end_matches('&').replace(' ', "")
                });
            let function = format!("{}({parameters}", text(&slot["name"]));
            let is_it = |&index: &usize| {
                let state = match clang[index].state {
                    State::Adjusts(bytes) => {
                        slot["this_adjustment"]
                            .as_i64()
                            .is_none_or(|ours| ours == bytes)
                            && slot["pure"] != true
                    }
                    State::LooksUp => slot["pure"] != true,
                    State::Pure => slot["pure"] != false,
                    State::Unused => true,
                };
                let is_used_alike =
                    (slot["unused"] == true) == (clang[index].state == State::Unused);
                let is_there = !taken[index]
                    && slot["slot"]
                        .as_u64()
                        .is_none_or(|ours| ours == index as u64);
                is_there && clang[index].function == function && state && is_used_alike
            };
            (0..clang.len())
                .find(is_it)
                .map(|index| taken[index] = true)
                .is_some()
        })
}

/// The tables of one class, on one line: `0: Left::f() 0, Root::g() pure; 16: Left::h() -16`.
pub(crate) fn spelled(tables: &BTreeMap<u64, Vec<Slot>>) -> String {
    let table = |(offset, slots): (&u64, &Vec<Slot>)| {
        format!(
            "{offset}: {}",
            slots
                .iter()
                .map(Slot::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    tables.iter().map(table).collect::<Vec<_>>().join("; ")
}
