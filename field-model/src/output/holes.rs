//! The reports of the bytes that types waste.

use std::io::Write;

use serde::Serialize;
use serde_json::{Value as Json, json};

use super::json::{without_nulls, write_json};
use super::list::{TypeKeys, file_cell, name_cell, source_cell};
use super::ranking::Ranking;
use super::redaction::Redaction;
use super::text::write_filled_columns;
use super::verdict::VerdictJson;
use crate::analysis::holes::{
    HoleOrder, Holes, VariantMeasure, VariantRanking, VariantWaste, Waste,
};
use crate::graph::{Definition, runtime_label};
use crate::layout::Padding;
use crate::parallel;
use crate::text::{Printable, counted};
use crate::verdict::Verdict;
use crate::{Result, Runtime};

impl Ranking for Holes<'_> {
    fn verdict(&self) -> Option<&Verdict> {
        self.verdict()
    }

    fn redaction(&self) -> Redaction {
        Redaction::of(self.inputs.graphs)
    }

    fn write_ranking(&self, out: &mut dyn Write) -> Result<()> {
        let row = |whole: &Waste<'_>| {
            let &Waste {
                definition: ty,
                ref runtimes,
                ref padding,
                saved,
            } = whole;
            let mut name = name_cell(ty);
            if !runtimes.is_empty() {
                name += &format!(" (on {})", runtime_label(runtimes));
            }
            let heap = || {
                whole
                    .heap_size()
                    .map_or("-".to_owned(), |size| size.to_string())
            };
            let saved = saved.map_or("-".to_owned(), |saved| saved.to_string());
            let numbers = [
                padding.bytes(),
                ty.size().unwrap_or(0),
                padding.bytes() - padding.tail,
                padding.tail,
                padding.bits,
            ];
            let [waste, size, holes, tail, bits] = numbers.map(|number| number.to_string());
            [
                waste,
                saved,
                size,
                if self.order == HoleOrder::Heap {
                    heap()
                } else {
                    String::new()
                },
                holes,
                tail,
                bits,
                name,
                source_cell(ty),
                file_cell(ty.graph(), self.names_files()),
            ]
        };
        let rows = parallel::map(self.shown(), 64, row);
        if !rows.is_empty() {
            let headings = [
                "waste", "saves", "size", "heap", "holes", "tail", "bits", "name", "source", "file",
            ];
            write_filled_columns(&headings, 0..7, &rows, out)?;
            writeln!(out)?;
        }
        let (wasted, saved) = self.totals();
        let (wasted, examined) = (
            counted(wasted, "byte"),
            counted(self.examined() as u64, "type"),
        );
        writeln!(
            out,
            "{wasted} of padding in {} of {examined}; reordering saves {saved}",
            self.ranked().len()
        )?;
        write_left_out(
            "type",
            self.ranked().len() - rows.len(),
            self.not_chosen(),
            self.unknown(),
            out,
        )
    }

    fn write_object(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Row<'a> {
            #[serde(flatten)]
            keys: TypeKeys<'a>,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            runtimes: &'a [Runtime],
            waste: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            saves: Option<u64>,
            #[serde(skip_serializing_if = "Option::is_none")]
            heap_size: Option<u64>,
            #[serde(flatten)]
            padding: &'a Padding,
        }
        #[derive(Serialize)]
        struct Report<'a> {
            examined: usize,
            not_chosen: usize,
            waste: u64,
            saves: u64,
            types: Vec<Row<'a>>,
            unknown: Vec<Json>,
            #[serde(flatten)]
            verdict: Option<VerdictJson<'a>>,
        }
        let types = self.shown().iter().map(|waste| Row {
            keys: TypeKeys::new(waste.definition, self.names_files()),
            runtimes: &waste.runtimes,
            waste: waste.padding.bytes(),
            saves: waste.saved,
            heap_size: waste.heap_size(),
            padding: &waste.padding,
        });
        let unknown = self.unknown().map(|(ty, why)| {
            let least = Some(ty.least_padding()).filter(|&bytes| bytes > 0);
            without_nulls(json!({"name": ty.source_name(), "reason": why, "waste_at_least": least}))
                .into()
        });
        let ((waste, saves), examined, not_chosen) =
            (self.totals(), self.examined(), self.not_chosen());
        write_json(
            &Report {
                examined,
                not_chosen,
                waste,
                saves,
                types: types.collect(),
                unknown: unknown.collect(),
                verdict: self.verdict().map(VerdictJson::new),
            },
            out,
        )
    }
}

impl Ranking for VariantRanking<'_> {
    fn verdict(&self) -> Option<&Verdict> {
        self.verdict()
    }

    fn redaction(&self) -> Redaction {
        Redaction::of(self.inputs.graphs)
    }

    fn write_ranking(&self, out: &mut dyn Write) -> Result<()> {
        let is_enums = self.measure() == VariantMeasure::EnumSpread;
        let row = |&VariantWaste {
                       definition: ty,
                       ref sizes,
                       largest,
                       ..
                   }: &VariantWaste<'_>| {
            let number =
                |number: Option<u64>| number.map_or("-".to_owned(), |number| number.to_string());
            [
                if is_enums {
                    sizes.spread().to_string()
                } else {
                    String::new()
                },
                number(ty.size()),
                sizes.largest().to_string(),
                number(sizes.second_largest()),
                largest.name().into_owned(),
                name_cell(ty),
                source_cell(ty),
                file_cell(ty.graph(), self.names_files()),
            ]
        };
        let rows = Vec::from_iter(self.shown().iter().map(row));
        if !rows.is_empty() {
            let part = if is_enums { "variant" } else { "state" };
            write_filled_columns(
                &[
                    "spread", "size", "largest", "next", part, "name", "source", "file",
                ],
                0..4,
                &rows,
                out,
            )?;
            writeln!(out)?;
        }
        let noun = self.measure().noun();
        writeln!(
            out,
            "{} ranked by {}",
            counted(self.ranked().len() as u64, noun),
            self.measure()
        )?;
        write_left_out(
            noun,
            self.ranked().len() - rows.len(),
            self.not_chosen(),
            self.unknown(),
            out,
        )
    }

    fn write_object(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Row<'a> {
            #[serde(flatten)]
            keys: TypeKeys<'a>,
            spread: u64,
            variants: Vec<Json>,
        }
        let types = self.shown().iter().map(
            |VariantWaste {
                 definition, sizes, ..
             }| {
                let variants = definition.variants().zip(&sizes.sizes);
                let variants = variants
                    .map(|(variant, size)| json!({"name": variant.name(), "size": size}))
                    .collect();
                Row {
                    keys: TypeKeys::new(*definition, self.names_files()),
                    spread: sizes.spread(),
                    variants,
                }
            },
        );
        let unknown = Vec::from_iter(
            self.unknown()
                .map(|(ty, why)| json!({"name": ty.source_name(), "reason": why})),
        );
        let (examined, not_chosen, types) = (
            self.ranked().len(),
            self.not_chosen(),
            Vec::from_iter(types),
        );
        let mut report = without_nulls(
            json!({"examined": examined, "not_chosen": not_chosen, "types": types, "unknown": unknown}),
        );
        report.extend(without_nulls(json!(self.verdict().map(VerdictJson::new))));
        write_json(&report, out)
    }
}

fn write_left_out<'a>(
    noun: &str,
    not_shown: usize,
    not_chosen: usize,
    mut unknown: impl ExactSizeIterator<Item = (Definition<'a>, &'a str)>,
    out: &mut dyn Write,
) -> Result<()> {
    let counts = [
        (not_shown, "ranked below these"),
        (not_chosen, "not chosen"),
    ]
    .into_iter()
    .filter(|(count, _)| *count > 0);
    let counts = Vec::from_iter(
        counts.map(|(count, what)| format!("{} {what}", counted(count as u64, noun))),
    );
    if !counts.is_empty() {
        writeln!(out, "{}", counts.join("; "))?;
    }
    let count = counted(unknown.len() as u64, noun);
    if let Some((first, why)) = unknown.next() {
        let example = Printable(format!("`{}`: {why}", first.source_name()));
        writeln!(
            out,
            "{count} not ranked, as the layout is unknown; the first is {example}"
        )?;
    }
    Ok(())
}
