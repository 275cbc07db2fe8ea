//! What an image's bytes are spent on.

use foldhash::HashSet;
use indexmap::IndexSet;
use nano_typedef::Image;
use serde::Serialize;

use crate::import::nano::images;
use crate::open::{File, FileSet};
use crate::sorting::Sort;
use crate::verdict::Verdict;
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Loss, Result};

/// The flash that each image of a deployment takes, by table and by type. [`File::flash_usage`] and
/// [`FileSet::flash_usage`] make one.
#[derive(Clone, Debug)]
pub struct FlashUsage {
    pub(crate) images: Vec<ImageUsage>,
    warnings: Warnings,
    /// The bytes of the files that are in no image.
    pub(crate) bytes_stepped_over: usize,
    pub(crate) verdict: Option<Verdict>,
    pub(crate) keeps_private: bool,
}

/// `tables` adds up to `size`, and so do `types`, `unlisted`, `shared` and `rest`.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct ImageUsage {
    pub(crate) assembly: String,
    pub(crate) version: String,
    pub(crate) format: String,
    pub(crate) file: String,
    pub(crate) offset: usize,
    /// Its two CRCs, which tell a copy of it from another build.
    #[serde(skip)]
    crcs: (u32, u32),
    pub(crate) size: usize,
    pub(crate) tables: Vec<TableUsage>,
    pub(crate) types: Vec<TypeUsage>,
    pub(crate) unlisted: usize,
    pub(crate) shared: usize,
    pub(crate) rest: usize,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct TableUsage {
    pub(crate) name: &'static str,
    pub(crate) size: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) rows: Option<u16>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct TypeUsage {
    pub(crate) name: String,
    pub(crate) size: usize,
    pub(crate) rows: usize,
    pub(crate) code: usize,
    pub(crate) strings: usize,
    pub(crate) signatures: usize,
}

impl File {
    /// For a file of nanoFramework images, where their bytes go. `None` for any other file.
    pub fn flash_usage(&self) -> Result<Option<FlashUsage>> {
        if !self.importer.reads_images() {
            return Ok(None);
        }
        let (images, warnings) = images::readable_images(&self.input)?;
        let mut split = nano_typedef::split(self.input.bytes());
        split.by_ref().for_each(drop);
        Ok(Some(FlashUsage {
            bytes_stepped_over: split.bytes_stepped_over(),
            images: Vec::from_iter(images.iter().map(|image| ImageUsage::new(image, self))),
            warnings,
            verdict: None,
            keeps_private: self.options.keep_private,
        }))
    }
}

impl FileSet {
    /// Its nanoFramework images alone, or `None` if it has none.
    ///
    /// A build folder also holds the assemblies that the images were made from, which no device holds. It is an error
    /// if a file of any other sort was named, or lies in a folder without images.
    pub fn deployment(&self) -> Result<Option<FileSet>> {
        let images = self.files().filter(|file| file.importer.reads_images());
        let folders: IndexSet<_> = images.map(|file| file.path().parent()).collect();
        if folders.is_empty() {
            return Ok(None);
        }
        for (file, is_named) in self.entries() {
            if !file.importer.reads_images()
                && (is_named || !folders.contains(&file.path().parent()))
            {
                let cause = "this is no nanoFramework image, and others are; give the images alone, or leave them out";
                return Err(Error::in_file(
                    ErrorKind::InvalidRequest,
                    file.path(),
                    cause,
                ));
            }
        }
        let mut deployment = self.filtered(|file| file.importer.reads_images());
        if folders.len() > 1 {
            // Each package has a folder of its own, and its image refers to those in the others.
            let here = std::path::Path::new(".");
            deployment.add_references(folders.iter().flatten().map(|folder| here.join(folder)));
        }
        Ok(Some(deployment))
    }

    /// Where the bytes of all its nanoFramework images go, as one deployment. `None` if it has none.
    ///
    /// An image that several files hold counts once, as when a deployment file lies beside the images in it. A file of
    /// a folder that cannot be read is among the [`losses`](FlashUsage::losses).
    pub fn flash_usage(&self) -> Result<Option<FlashUsage>> {
        let mut all: Option<FlashUsage> = None;
        let mut losses = Vec::new();
        for (file, is_named) in self.entries() {
            match (file.flash_usage(), &mut all) {
                (Ok(Some(usage)), Some(all)) => all.add(usage),
                (Ok(Some(usage)), None) => all = Some(usage),
                (Ok(None), _) => {}
                (Err(error), _) if is_named => return Err(error),
                (Err(error), _) => losses.extend(self.loss_of(file, &error)),
            }
        }
        if let Some(all) = &mut all {
            losses.into_iter().for_each(|loss| all.warnings.lose(loss));
        }
        Ok(all)
    }
}

impl FlashUsage {
    /// Adds the images of another file that are no copies of those that it has.
    fn add(&mut self, other: Self) {
        let known: HashSet<_> = self.images.iter().map(ImageUsage::identity).collect();
        let images = other.images.into_iter();
        self.images
            .extend(images.filter(|image| !known.contains(&image.identity())));
        self.warnings.append(&other.warnings);
        self.bytes_stepped_over += other.bytes_stepped_over;
        self.keeps_private |= other.keeps_private;
    }

    /// The name of each image's assembly and the bytes that it takes, the largest first.
    pub fn assemblies(&self) -> impl Iterator<Item = (&str, u64)> {
        let ranked = self.ranked().into_iter();
        ranked.map(|image| (image.assembly.as_str(), image.size as u64))
    }

    pub(crate) fn ranked(&self) -> Vec<&ImageUsage> {
        let mut ranked = Vec::from_iter(&self.images);
        ranked.sort_by_key(|image| std::cmp::Reverse(image.size));
        ranked
    }

    /// The bytes that all the images take together.
    pub fn size(&self) -> u64 {
        self.images.iter().map(|image| image.size as u64).sum()
    }

    /// Whether it passes and why not, once it is [`checked`](Self::checked).
    pub fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    /// The name of each listed type and the bytes that it alone needs; in each image, the largest comes first.
    pub fn types(&self) -> impl Iterator<Item = (&str, u64)> {
        self.images
            .iter()
            .flat_map(|image| &image.types)
            .map(|ty| (ty.name.as_str(), ty.size as u64))
    }

    /// The images that are damaged. One that is left out adds nothing to [`size`](Self::size).
    pub fn losses(&self) -> impl Iterator<Item = &Loss> {
        self.warnings.losses()
    }

    /// The text of each of its [`losses`](Self::losses).
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter()
    }

    /// Lists only the types that `keep` accepts, by name and size. The others are summed in one line.
    pub fn retain(&mut self, mut keep: impl FnMut(&str, u64) -> bool) {
        self.images.iter_mut().for_each(|image| {
            image.narrow(|types| types.retain(|ty| keep(&ty.name, ty.size as u64)))
        });
    }

    /// Lists only the largest `count` types of each image. The others are summed in one line.
    #[must_use]
    pub fn top(mut self, count: usize) -> Self {
        self.images
            .iter_mut()
            .for_each(|image| image.narrow(|types| types.truncate(count)));
        self
    }
}

impl ImageUsage {
    fn new(image: &Image<'_>, file: &File) -> Self {
        let report = image.flash_report();
        let table = |&(table, size): &(nano_typedef::Table, usize)| TableUsage {
            name: table.name(),
            size,
            rows: table
                .row_size(image.format())
                .map(|_| image.row_count(table)),
        };
        let others = [("header", report.header), ("padding", report.padding)];
        let others = others.map(|(name, size)| TableUsage {
            name,
            size,
            rows: None,
        });
        let mut tables: Vec<_> = report
            .tables
            .iter()
            .map(table)
            .chain(others)
            .filter(|table| table.size > 0)
            .collect();
        tables.order_by_key(|table| std::cmp::Reverse(table.size));

        let usage = |ty: &nano_typedef::TypeBytes| TypeUsage {
            name: images::type_name(image, ty.index),
            size: ty.total(),
            rows: ty.rows,
            code: ty.code,
            strings: ty.strings,
            signatures: ty.signatures,
        };
        let mut types: Vec<_> = report.types.iter().map(usage).collect();
        types.order_by_key(|ty| std::cmp::Reverse(ty.size));
        Self {
            assembly: images::assembly_name(image).to_owned(),
            version: image.header().version.to_string(),
            format: image.format().to_string(),
            file: file.path().display().to_string(),
            offset: image.offset(),
            crcs: (image.computed_header_crc(), image.computed_body_crc()),
            size: report.total,
            tables,
            types,
            unlisted: 0,
            shared: report.shared,
            rest: report.rest,
        }
    }

    fn identity(&self) -> ((u32, u32), usize) {
        (self.crcs, self.size)
    }

    fn narrow(&mut self, remove: impl FnOnce(&mut Vec<TypeUsage>)) {
        remove(&mut self.types);
        self.unlisted = self.size
            - self.shared
            - self.rest
            - self.types.iter().map(|ty| ty.size).sum::<usize>();
    }
}
