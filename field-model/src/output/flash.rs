//! The flash report of nanoFramework images, as text and JSON.

use std::io::Write;

use serde::Serialize;

use super::json::write_json_list;
use super::ranking::Ranking;
use super::redaction::Redaction;
use super::text::write_table;
use super::verdict::VerdictJson;
use crate::Result;
use crate::inspect::flash::{FlashUsage, ImageUsage, TableUsage, TypeUsage};
use crate::text::Printable;
use crate::verdict::Verdict;

impl Ranking for FlashUsage {
    fn verdict(&self) -> Option<&Verdict> {
        self.verdict()
    }

    fn redaction(&self) -> Redaction {
        Redaction::without_graphs(self.keeps_private)
    }

    /// A ranking of the images if there are several, and then two tables for each.
    fn write_ranking(&self, out: &mut dyn Write) -> Result<()> {
        let ranked = self.ranked();
        if ranked.len() > 1 {
            write_assemblies(&ranked, self.size(), out)?;
        }
        for (position, image) in ranked.iter().enumerate() {
            if position > 0 {
                writeln!(out)?;
            }
            image.write_text(out)?;
        }
        if self.images.len() > 1 {
            writeln!(out, "\n{} images: {} bytes", self.images.len(), self.size())?;
        }
        Ok(())
    }

    /// A list with an object for each image. The first also has the verdict on them all.
    fn write_object(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Image<'a> {
            #[serde(flatten)]
            usage: &'a ImageUsage,
            #[serde(flatten)]
            verdict: Option<VerdictJson<'a>>,
        }
        let mut verdict = self.verdict().map(VerdictJson::new);
        let images = self.images.iter().map(|usage| Image {
            usage,
            verdict: verdict.take(),
        });
        write_json_list(images, out)
    }
}

fn write_assemblies(images: &[&ImageUsage], total: u64, out: &mut dyn Write) -> Result<()> {
    let mut lines = Vec::new();
    for image in images {
        lines.push([
            image.size.to_string(),
            format!("{:.1}%", 100.0 * image.size as f64 / total as f64),
            format!("{} {}", image.assembly, image.version),
        ]);
    }
    write_table(["bytes", "share", "assembly"], 2, &lines, out)?;
    Ok(writeln!(out)?)
}

impl ImageUsage {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let share = |size: usize| format!("{:.1}%", 100.0 * size as f64 / self.size as f64);
        writeln!(
            out,
            "{} {}, {}: {} bytes of flash\n",
            Printable(&self.assembly),
            self.version,
            self.format,
            self.size
        )?;
        let table = |table: &TableUsage| {
            let rows = table.rows.map_or(String::new(), |rows| rows.to_string());
            [
                table.size.to_string(),
                share(table.size),
                rows,
                table.name.to_owned(),
            ]
        };
        write_table(
            ["bytes", "share", "rows", "table"],
            3,
            &Vec::from_iter(self.tables.iter().map(table)),
            out,
        )?;
        writeln!(out)?;

        let line = |size: usize, [rows, code, strings, signatures]: [String; 4], name: &str| {
            [
                size.to_string(),
                share(size),
                rows,
                code,
                strings,
                signatures,
                name.to_owned(),
            ]
        };
        let of_type = |ty: &TypeUsage| {
            line(
                ty.size,
                [ty.rows, ty.code, ty.strings, ty.signatures].map(|part| part.to_string()),
                &ty.name,
            )
        };
        let sums = [
            (self.unlisted, "(other types)"),
            (self.shared, "(shared by several types)"),
            (self.rest, "(header, references, resources, padding)"),
        ];
        let sums = sums
            .into_iter()
            .filter(|&(size, _)| size > 0)
            .map(|(size, name)| line(size, Default::default(), name));
        let lines: Vec<_> = self.types.iter().map(of_type).chain(sums).collect();
        write_table(
            [
                "bytes",
                "share",
                "tables",
                "code",
                "strings",
                "signatures",
                "type",
            ],
            6,
            &lines,
            out,
        )
    }
}
