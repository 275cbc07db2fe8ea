//! What an image's bytes are spent on.

use std::io::Write;

use nano_typedef::Image;
use serde::Serialize;

use crate::import::nano;
use crate::open::File;
use crate::output::{write_json_list, write_table};
use crate::{Printable, Result};

/// The flash that each image of a file takes, by table and by type. [`File::flash_usage`] makes one.
#[derive(Clone, Debug)]
pub struct FlashUsage {
    images: Vec<ImageUsage>,
    warnings: Vec<String>,
}

/// `tables` adds up to `size`, and so do `types`, `unlisted`, `shared` and `rest`.
#[derive(Clone, Debug, Serialize)]
struct ImageUsage {
    assembly: String,
    version: String,
    format: String,
    offset: usize,
    size: usize,
    tables: Vec<TableUsage>,
    types: Vec<TypeUsage>,
    unlisted: usize,
    shared: usize,
    rest: usize,
}

#[derive(Clone, Debug, Serialize)]
struct TableUsage {
    name: &'static str,
    size: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    rows: Option<u16>,
}

#[derive(Clone, Debug, Serialize)]
struct TypeUsage {
    name: String,
    size: usize,
    rows: usize,
    code: usize,
    strings: usize,
    signatures: usize,
}

impl File {
    /// For a file of nanoFramework images, where their bytes go. `None` for any other file.
    pub fn flash_usage(&self) -> Result<Option<FlashUsage>> {
        if !nano::is_image(self) {
            return Ok(None);
        }
        let (images, warnings) = nano::readable_images(&self.input)?;
        Ok(Some(FlashUsage { images: images.iter().map(ImageUsage::new).collect(), warnings }))
    }
}

impl FlashUsage {
    /// The bytes that all the images take together.
    pub fn size(&self) -> u64 {
        self.images.iter().map(|image| image.size as u64).sum()
    }

    /// The name of each listed type and the bytes that it alone needs; in each image, the largest comes first.
    pub fn types(&self) -> impl Iterator<Item = (&str, u64)> {
        self.images.iter().flat_map(|image| &image.types).map(|ty| (ty.name.as_str(), ty.size as u64))
    }

    /// What could not be read.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// Lists only the types that `keep` accepts, by name and size. The others are summed in one line.
    pub fn retain(&mut self, mut keep: impl FnMut(&str, u64) -> bool) {
        self.images
            .iter_mut()
            .for_each(|image| image.narrow(|types| types.retain(|ty| keep(&ty.name, ty.size as u64))));
    }

    /// Lists only the largest `count` types of each image. The others are summed in one line.
    #[must_use]
    pub fn top(mut self, count: usize) -> Self {
        self.images.iter_mut().for_each(|image| image.narrow(|types| types.truncate(count)));
        self
    }

    /// Writes two tables for each image.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        for (position, image) in self.images.iter().enumerate() {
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

    /// Writes a JSON list with an object for each image.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write_json_list(&self.images, out)
    }
}

impl ImageUsage {
    fn new(image: &Image<'_>) -> Self {
        let report = image.flash_report();
        let table = |&(table, size): &(nano_typedef::Table, usize)| TableUsage {
            name: table.name(),
            size,
            rows: table.row_size(image.format()).map(|_| image.row_count(table)),
        };
        let others = [("header", report.header), ("padding", report.padding)];
        let others = others.map(|(name, size)| TableUsage { name, size, rows: None });
        let mut tables: Vec<_> = report.tables.iter().map(table).chain(others).filter(|table| table.size > 0).collect();
        tables.sort_by_key(|table| std::cmp::Reverse(table.size));

        let usage = |ty: &nano_typedef::TypeBytes| TypeUsage {
            name: nano::type_name(image, ty.index),
            size: ty.total(),
            rows: ty.rows,
            code: ty.code,
            strings: ty.strings,
            signatures: ty.signatures,
        };
        let mut types: Vec<_> = report.types.iter().map(usage).collect();
        types.sort_by_key(|ty| std::cmp::Reverse(ty.size));
        Self {
            assembly: nano::assembly_name(image).to_owned(),
            version: image.header().version.to_string(),
            format: image.format().to_string(),
            offset: image.offset(),
            size: report.total,
            tables,
            types,
            unlisted: 0,
            shared: report.shared,
            rest: report.rest,
        }
    }

    fn narrow(&mut self, remove: impl FnOnce(&mut Vec<TypeUsage>)) {
        remove(&mut self.types);
        self.unlisted = self.size - self.shared - self.rest - self.types.iter().map(|ty| ty.size).sum::<usize>();
    }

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
            [table.size.to_string(), share(table.size), rows, table.name.to_owned()]
        };
        write_table(["bytes", "share", "rows", "table"], 3, &Vec::from_iter(self.tables.iter().map(table)), out)?;
        writeln!(out)?;

        let line = |size: usize, [rows, code, strings, signatures]: [String; 4], name: &str| {
            [size.to_string(), share(size), rows, code, strings, signatures, name.to_owned()]
        };
        let of_type = |ty: &TypeUsage| {
            line(ty.size, [ty.rows, ty.code, ty.strings, ty.signatures].map(|part| part.to_string()), &ty.name)
        };
        let sums = [
            (self.unlisted, "(other types)"),
            (self.shared, "(shared by several types)"),
            (self.rest, "(header, references, resources, padding)"),
        ];
        let sums =
            sums.into_iter().filter(|&(size, _)| size > 0).map(|(size, name)| line(size, Default::default(), name));
        let lines: Vec<_> = self.types.iter().map(of_type).chain(sums).collect();
        write_table(["bytes", "share", "tables", "code", "strings", "signatures", "type"], 6, &lines, out)
    }
}
