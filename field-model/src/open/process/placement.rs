//! Finds in a memory the program that a graph describes, and checks that the two are of one build.

use super::module::{Search, stem};
use crate::Setting;
use crate::graph::Graph;
use crate::import::memory::{
    Build, Comparison, Contents, Dump, Image, ImageFormat, Kernel, Module,
};

/// How many modules an error lists.
const LISTED: usize = 8;

/// Why a program may not be the one that the symbols describe.
pub(super) enum Doubt {
    /// Nothing tells. Whoever gives a load address vouches for it.
    Unchecked(String),
    /// The memory has no such module, or several. A load address settles it, as this setting may.
    Unplaced(String, Setting),
    /// It is of another build.
    OtherBuild(String),
}

/// Where a program lies.
#[derive(Default)]
pub(super) struct Placement {
    /// Its position in `modules`.
    pub(super) position: Option<usize>,
    pub(super) load_address: Option<u64>,
    pub(super) doubt: Option<Doubt>,
    pub(super) kernel: Option<Kernel>,
    /// All the modules of the memory.
    pub(super) modules: Vec<Module>,
}

impl Placement {
    fn at(load_address: Option<u64>, doubt: Option<Doubt>) -> Self {
        Self {
            load_address,
            doubt,
            ..Self::default()
        }
    }
}

/// What is known of the program that is sought.
pub(super) struct Sought<'a> {
    graph: &'a Graph,
    search: &'a Search<'a>,
    /// Its files that are linked programs, or their debug files.
    images: &'a [Image],
    builds: Vec<Build>,
    /// The load address that the caller gave.
    given: Option<u64>,
}

impl<'a> Sought<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        search: &'a Search<'a>,
        images: &'a [Image],
        given: Option<u64>,
    ) -> Self {
        let mut builds = Vec::from_iter(graph.identity().cloned().map(Build::Pdb));
        builds.extend(
            images
                .iter()
                .flat_map(|image| image.builds().iter().cloned()),
        );
        Self {
            graph,
            search,
            images,
            builds,
            given,
        }
    }

    pub(super) fn place(&self) -> Placement {
        let mut placement = match &self.search.memory.contents {
            Contents::Dump(dump) if self.graph.view().is_none() => self.in_dump(dump),
            Contents::Image(image) if self.graph.view().is_none() => self.in_image(image),
            _ => Placement::at(self.images.first().map(Image::origin), None),
        };
        if self.given.is_some() {
            placement.load_address = self.given;
            placement
                .doubt
                .take_if(|doubt| !matches!(doubt, Doubt::OtherBuild(_)));
        }
        placement
    }

    fn symbols(&self) -> std::path::Display<'a> {
        self.graph.path().display()
    }

    /// The image that tells most.
    fn image(&self) -> Option<&'a Image> {
        self.images
            .iter()
            .find(|image| image.has_bytes())
            .or(self.images.first())
    }

    fn in_image(&self, image: &Image) -> Placement {
        let bytes = image.input().bytes();
        let is_own = self
            .images
            .iter()
            .any(|own| std::ptr::eq(own.input().bytes(), bytes));
        let mut doubt = None;
        if !is_own {
            doubt = self.check(&image.as_module(image.origin()), "it");
            doubt.take_if(|_| self.images.iter().any(|own| own.input().bytes() == bytes));
        }
        Placement::at(Some(image.origin()), doubt)
    }

    fn in_dump(&self, dump: &Dump) -> Placement {
        if !dump.modules.is_empty() {
            return self.among(dump.modules.clone(), dump);
        }
        for image in self.images {
            if let Some(kernel) = Kernel::of(image) {
                return self.of_kernel(kernel, self.image().unwrap_or(image), dump);
            }
        }
        let mut placement = self.among(dump.scan_for_modules(), dump);
        if placement.position.is_some() {
            return placement;
        }
        // No header marks its start, so it lies where the process was entered, or where it was linked for.
        let image = self.image();
        let entered = image
            .zip(dump.entry)
            .and_then(|(image, entry)| image.entered_at(entry));
        placement.load_address = self.given.or(entered).or(image.map(Image::origin));
        placement.doubt = match image.zip(placement.load_address) {
            Some((image, address)) => self.doubt_after(image.compare(dump, address), "it"),
            None => self.doubt_after(Comparison::Unknown, "it"),
        };
        placement
    }

    fn of_kernel(&self, kernel: Kernel, image: &Image, dump: &Dump) -> Placement {
        let found = self.given.map_or_else(|| kernel.find(image, dump), Ok);
        let mut placement = match found {
            Ok(slide) => {
                let comparison = kernel.compare(image, dump, slide);
                let label = match (&comparison, kernel.banner_in(dump, slide)) {
                    (Comparison::Differs(_), Some(banner)) => format!("its kernel `{banner}`"),
                    _ => "its kernel".to_owned(),
                };
                Placement::at(Some(slide), self.doubt_after(comparison, &label))
            }
            Err(why) => {
                let why = format!("the kernel of {} was not found: {why}", self.symbols());
                Placement::at(None, Some(Doubt::Unplaced(why, Setting::LoadAddress)))
            }
        };
        placement.kernel = Some(kernel);
        placement
    }

    fn among(&self, modules: Vec<Module>, dump: &Dump) -> Placement {
        let mut candidates = self.candidates(&modules, dump);
        // A header that the dump lacks could not show which mapping of a file is the loaded one.
        if let (Some(image), [_, _, ..]) = (self.image(), &candidates[..]) {
            let size = image.as_module(0).size;
            let mut loaded = candidates.clone();
            loaded.retain(|&position| {
                let module = &modules[position];
                image.is_loaded_in(dump, module.start)
                    && (module.builds.is_empty() || module.size >= size)
            });
            if !loaded.is_empty() {
                candidates = loaded;
            }
        }
        if let Some(&exact) = candidates
            .iter()
            .find(|&&position| self.is_at_given(&modules[position]))
        {
            candidates = vec![exact];
        }
        let position = candidates.first().copied();
        let module = position.map(|position| &modules[position]);
        let doubt = match module {
            None => Some(self.none_among(&modules)),
            Some(module) => match self.check(module, &label(module)) {
                None if candidates.len() > 1 => Some(self.several(&modules, &candidates)),
                doubt => doubt,
            },
        };
        Placement {
            position,
            load_address: module.and_then(|module| self.load_address(module)),
            doubt,
            kernel: None,
            modules,
        }
    }

    /// The positions of the modules that have its id; else its bytes; else its name; else the address that was given.
    fn candidates(&self, modules: &[Module], dump: &Dump) -> Vec<usize> {
        let stems = Vec::from_iter(
            self.graph
                .inputs()
                .iter()
                .map(|file| stem(&file.path().to_string_lossy()).to_lowercase()),
        );
        let has_id = |module: &Module| Build::is_same(&module.builds, &self.builds) == Some(true);
        let has_bytes = |module: &Module| {
            Build::is_same(&module.builds, &self.builds).is_none()
                && matches!(self.compare(module), Comparison::Same)
        };
        let has_name = |module: &Module| {
            let mut paths = module.pdb_path.iter().chain([&module.path]);
            paths.any(|path| !path.is_empty() && stems.contains(&stem(path).to_lowercase()))
        };
        // Without a list there are no names, and the main program is the likeliest.
        let is_main = |module: &Module| {
            dump.modules.is_empty() && dump.entry.is_some_and(|entry| module.holds(entry))
        };
        let tests: [&dyn Fn(&Module) -> bool; 5] = [
            &has_id,
            &has_bytes,
            &has_name,
            &|module| self.is_at_given(module),
            &is_main,
        ];
        for test in tests {
            let found =
                Vec::from_iter((0..modules.len()).filter(|&position| test(&modules[position])));
            if !found.is_empty() {
                return found;
            }
        }
        Vec::new()
    }

    fn is_at_given(&self, module: &Module) -> bool {
        self.given.is_some() && self.load_address(module) == self.given
    }

    fn load_address(&self, module: &Module) -> Option<u64> {
        let mut linked_at = module.linked_at.or(self.image().map(Image::linked_at));
        // A PDB counts from the first byte.
        if self.graph.identity().is_some() && module.format != Some(ImageFormat::Elf) {
            linked_at = linked_at.or(Some(0));
        }
        Some(module.start.wrapping_sub(linked_at?))
    }

    fn compare(&self, module: &Module) -> Comparison {
        match self.image().zip(self.load_address(module)) {
            Some((image, load_address)) => image.compare(self.search.memory, load_address),
            None => Comparison::Unknown,
        }
    }

    /// `label` is what a message calls `module`.
    fn check(&self, module: &Module, label: &str) -> Option<Doubt> {
        let mut builds = module.builds.clone();
        // A dump may have only the time stamp of an EXE, and a PDB has none. The EXE has both ids.
        if Build::is_same(&builds, &self.builds).is_none()
            && self.images.is_empty()
            && let Some(program) = self.search.program(module)
        {
            builds = program.builds().to_vec();
        }
        match Build::first_pair(&builds, &self.builds) {
            Some((theirs, ours)) if theirs == ours => None,
            Some((theirs, ours)) => Some(Doubt::OtherBuild(format!(
                "{label} is from another build than {}: it has {theirs}, and the symbols have {ours}",
                self.symbols()
            ))),
            None => self.doubt_after(self.compare(module), label),
        }
    }

    fn doubt_after(&self, comparison: Comparison, label: &str) -> Option<Doubt> {
        let symbols = self.symbols();
        match comparison {
            Comparison::Same => None,
            Comparison::Differs(what) => Some(Doubt::OtherBuild(format!(
                "{label} is from another build than {symbols}: it has other bytes in the place of the {what}"
            ))),
            Comparison::Unknown => Some(Doubt::Unchecked(format!(
                "nothing tells whether {label} is from the build of {symbols}: the two share no id, and too little code to compare"
            ))),
        }
    }

    fn none_among(&self, modules: &[Module]) -> Doubt {
        let mut names = Vec::from_iter(
            modules
                .iter()
                .map(Module::name)
                .filter(|name| !name.is_empty()),
        );
        names.dedup();
        let more = if names.len() > LISTED {
            " and more"
        } else {
            ""
        };
        names.truncate(LISTED);
        let ours = self
            .builds
            .first()
            .map(|build| format!(", which has {build}"));
        let why = format!(
            "none of its modules is the program of {}{}; it has {}{more}",
            self.symbols(),
            ours.unwrap_or_default(),
            names.join(", ")
        );
        Doubt::Unplaced(why, Setting::Force)
    }

    fn several(&self, modules: &[Module], candidates: &[usize]) -> Doubt {
        let mut addresses = Vec::new();
        for &position in candidates.iter().take(LISTED) {
            addresses.extend(
                self.load_address(&modules[position])
                    .map(|address| format!("{address:#x}")),
            );
        }
        let why = format!(
            "the program of {} is loaded more than once, at {}",
            self.symbols(),
            addresses.join(" and ")
        );
        Doubt::Unplaced(why, Setting::LoadAddress)
    }
}

fn label(module: &Module) -> String {
    match module.name() {
        "" => format!("its module at {:#x}", module.start),
        name => format!("its module {name}"),
    }
}
