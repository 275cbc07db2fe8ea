//! Finding the images that others refer to.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use nano_typedef::rows::AssemblyRef;
use nano_typedef::{Format, Image, Version};

use crate::input::Input;
use crate::resolve::{self, FileKind, Place, Request, Resolver};
use crate::warnings::Warnings;

/// What a reference asks for. A v1 image never serves a v2 one, though it may have the same name and version.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Identity {
    name: String,
    is_v1: bool,
    major_minor: (u16, u16),
}

impl Identity {
    fn new(image: &Image<'_>, name: &str, version: Version) -> Self {
        Self {
            name: name.to_owned(),
            is_v1: image.format() == Format::V1,
            major_minor: (version.major, version.minor),
        }
    }

    fn of(image: &Image<'_>) -> Option<Self> {
        Some(Self::new(
            image,
            image.assembly_name().ok()?,
            image.header().version,
        ))
    }

    fn needed_by(image: &Image<'_>) -> Vec<Self> {
        let identity =
            |row: &AssemblyRef| Some(Self::new(image, image.name(row.name).ok()?, row.version));
        image
            .rows::<AssemblyRef>()
            .filter_map(|row| identity(&row))
            .collect()
    }
}

/// An image in one of the files that were searched.
#[derive(Clone)]
struct FoundImage {
    identity: Identity,
    needs: Vec<Identity>,
    file: usize,
    offset: usize,
}

/// The images that were found, and the files that hold them.
#[derive(Default)]
pub(crate) struct References {
    files: Vec<Input>,
    /// The file and offset of each image that is needed.
    chosen: HashSet<(usize, usize)>,
    candidates: HashMap<String, Vec<FoundImage>>,
    tried: HashSet<PathBuf>,
    /// The positions of the places whose last resorts were tried.
    exhausted: HashSet<usize>,
    /// The files that hold a damaged image, or none at all.
    damaged: HashSet<PathBuf>,
    /// These are notes. The types that need a missing image record the loss.
    pub(crate) warnings: Warnings,
}

impl References {
    /// Searches `places` for all that `images`, which are in the file `needed_by`, need directly or not.
    pub(crate) fn find(images: &[Image<'_>], needed_by: &Path, places: &[Place]) -> Self {
        let mut references = Self::default();
        let mut settled: HashSet<_> = images.iter().filter_map(Identity::of).collect();
        let mut needed: Vec<_> = images.iter().flat_map(Identity::needed_by).collect();
        while let Some(need) = needed.pop() {
            if settled.insert(need.clone())
                && let Some(found) = references.search(&need, needed_by, places)
                && references.chosen.insert((found.file, found.offset))
            {
                needed.extend(found.needs);
            }
        }
        references
    }

    /// Each image that is needed, with its file.
    pub(crate) fn images(&self) -> impl Iterator<Item = (&Input, Image<'_>)> {
        self.files
            .iter()
            .enumerate()
            .flat_map(move |(file, input)| {
                let images = nano_typedef::split(input.bytes()).flatten();
                images
                    .filter(move |image| self.chosen.contains(&(file, image.offset())))
                    .map(move |image| (input, image))
            })
    }

    fn search(
        &mut self,
        need: &Identity,
        needed_by: &Path,
        places: &[Place],
    ) -> Option<FoundImage> {
        let request = Request::named(FileKind::NanoImage, &need.name, needed_by)?;
        for (position, place) in places.iter().enumerate() {
            for file in place.candidates(&request) {
                let path = file.name().to_owned();
                self.load(file);
                // This file has the image's name, and the next place might hold another build of it.
                let is_lost = self.damaged.contains(&path) && !matches!(place, Place::File(_));
                if is_lost && self.candidate(need, true).is_none() {
                    return None;
                }
            }
            if self.candidate(need, true).is_none() && self.exhausted.insert(position) {
                for file in place.last_resorts(&request) {
                    self.load(file);
                }
            }
            if let Some(found) = self.candidate(need, true) {
                return Some(found);
            }
        }
        // Another version does not link, but it gives a better reason than "missing".
        let found = self.candidate(need, false);
        if found.is_none() {
            self.note_other_format(need);
        }
        found
    }

    fn note_other_format(&mut self, need: &Identity) {
        let name = &need.name;
        let Some(other) = self.candidates.get(name).and_then(|named| named.first()) else {
            return;
        };
        let (is, wanted) = if need.is_v1 {
            ("v2", "v1")
        } else {
            ("v1", "v2")
        };
        let path = self.files[other.file].path().display();
        self.warnings.note(format!(
            "{path}: this {name} is a {is} image, which cannot serve a {wanted} one"
        ));
    }

    fn candidate(&self, need: &Identity, same_version: bool) -> Option<FoundImage> {
        let fits = |other: &Identity| {
            if same_version {
                other == need
            } else {
                other.is_v1 == need.is_v1
            }
        };
        self.candidates
            .get(&need.name)?
            .iter()
            .find(|candidate| fits(&candidate.identity))
            .cloned()
    }

    fn load(&mut self, file: resolve::Candidate) {
        let path = &file.name().to_owned();
        if !self.tried.insert(path.clone()) {
            return;
        }
        let Some(opened) = resolve::open_candidate(file) else {
            return;
        };
        let opened =
            opened.and_then(|input| super::images::in_package(&input).unwrap_or(Ok(input)));
        let input = match opened {
            Ok(input) => input,
            Err(error) => return self.refuse(path, error.cause()),
        };
        if nano_typedef::split(input.bytes()).next().is_none() {
            self.damaged.insert(path.to_owned());
        }
        for image in nano_typedef::split(input.bytes()) {
            match image {
                Ok(image) => self.add_candidate(path, &image),
                Err(error) => self.refuse(path, error),
            }
        }
        self.files.push(input);
    }

    /// `image` is in the file that is about to be added.
    fn add_candidate(&mut self, path: &Path, image: &Image<'_>) {
        let Some(identity) = Identity::of(image) else {
            return self.refuse(path, "an image's name cannot be read");
        };
        let named = self.candidates.entry(identity.name.clone()).or_default();
        named.push(FoundImage {
            identity,
            needs: Identity::needed_by(image),
            file: self.files.len(),
            offset: image.offset(),
        });
    }

    fn refuse(&mut self, path: &Path, cause: impl std::fmt::Display) {
        self.damaged.insert(path.to_owned());
        let path = path.display();
        self.warnings
            .note(format!("{path}: {cause}; it cannot serve as a reference"));
    }
}
