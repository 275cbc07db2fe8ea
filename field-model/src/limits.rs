//! Bounds on work that would otherwise follow the input. docs/limits.md lists those that a user can meet.

/// The longest name that is kept, in bytes. A CodeView record cannot hold a longer one.
pub(crate) const NAME_LENGTH: usize = 0xffff;

/// How deep pointers, arrays, qualifiers and signatures may nest inside one unnamed type.
pub(crate) const TYPE_DEPTH: usize = 48;

/// How many nodes the spelling of one type may visit. Signatures share nodes, so it could be exponential in the depth.
pub(crate) const TYPE_NODES: usize = 2048;

/// How many globals of one name are looked at as the start of a place.
pub(crate) const GLOBALS_OF_ONE_NAME: usize = 256;

/// How many of the libraries that a program needs, or of the files in a folder, are looked at for a class.
pub(crate) const LIBRARIES: usize = 256;

/// Through how many libraries, one needing the next, the definition of a class is sought.
pub(crate) const LIBRARY_DEPTH: u8 = 2;

/// How many folders of a program's run path are searched.
pub(crate) const LIBRARY_FOLDERS: usize = 16;

/// The longest name of a library, and the longest run path.
pub(crate) const LIBRARY_PATH_BYTES: usize = 4096;

/// How many definitions of one class are tried, and how many members at one offset are weighed against it.
pub(crate) const LIBRARY_NAMESAKES: usize = 64;

/// How many entries of an unpacked debug package are looked at for a file's name.
pub(crate) const DEBUG_PACKAGE_ENTRIES: usize = 1 << 16;

/// The largest download, unless the environment says otherwise. The PDBs of browsers pass 4 GiB.
pub(crate) const DOWNLOAD_BYTES: u64 = 16 << 30;

/// The largest `file.ptr` that is taken from a server.
pub(crate) const DOWNLOAD_TEXT_BYTES: u64 = 4096;

/// How long a server may take to answer, or to send [`DOWNLOAD_LEAST_BYTES`]. These four are debuginfod's defaults.
pub(crate) const DOWNLOAD_TIMEOUT_SECONDS: u64 = 90;

/// What a server must send within each timeout.
pub(crate) const DOWNLOAD_LEAST_BYTES: u64 = 100 << 10;

/// How many times a request is made again after a fault that may pass.
pub(crate) const DOWNLOAD_RETRIES: u64 = 2;

/// How long a request that failed is not made again.
pub(crate) const DOWNLOAD_MISS_SECONDS: u64 = 600;

/// How many members a CodeView file may describe, beside those that its size pays for. Types may share their lists.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_MEMBERS: usize = 1 << 20;

/// How many bytes of CodeView records pay for one more member. Real files have one in 20 to 100 bytes.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_BYTES_PER_MEMBER: usize = 4;

/// How many CodeView definitions of one name a member's type is chosen from.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_CANDIDATES: usize = 64;

/// The longest name of a function or namespace that is put before the names of the CodeView symbols in it.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_SCOPE_LENGTH: usize = 1024;

/// How many bytes of source paths are kept for one PDB or object. Paths may overlap in the file.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_PATH_BYTES: usize = 64 << 20;

/// How many warnings one CodeView file gets. A file of noise has a fault in every record.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_WARNINGS: usize = 100;

/// How many steps finding virtual bases and vtable slots may take in one file. What is left is reported as unknown.
pub(crate) const INHERITANCE_STEPS: usize = 20_000_000;

/// How many more such steps each member of a class pays for.
pub(crate) const INHERITANCE_STEPS_PER_MEMBER: usize = 512;

/// How many partial layouts of one class with virtual bases may be open at once. Real classes stay under a few hundred.
pub(crate) const OPEN_LAYOUTS: usize = 8192;

/// The largest `alignas` that is thought of. It is MSVC's limit.
pub(crate) const LARGEST_ALIGNMENT: u64 = 8192;

/// How many steps listing the vtables of one class may take. Its bases may repeat in exponentially many ways.
pub(crate) const VTABLE_STEPS: usize = 4_000_000;

/// How many CodeView records are searched for a decorated name, which tells the C++ ABI of a file.
#[cfg(feature = "codeview")]
pub(crate) const CODEVIEW_ABI_RECORDS: usize = 4096;

/// How many times its stored size a compressed DWARF section may be. zlib cannot pass 1,032.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_COMPRESSION: u64 = 1100;

/// How many bytes of names each byte of a DWARF unit may refer to. Many entries can name one long string.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_TEXT_PER_BYTE: usize = 512;

/// How many bytes of names and members the graph of a DWARF file may take, beside those that its size pays for.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_GRAPH_BYTES: usize = 64 << 20;

/// How many more such bytes each byte of its units pays for.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_GRAPH_PER_BYTE: usize = 64;

/// How deep two DWARF types are compared. Copies of a type that nests deeper stay apart.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_DEPTH: usize = 400;

/// How many DWARF definitions of one name are compared to resolve a declaration. With more, it stays a declaration.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_NAMESAKES: usize = 256;

/// How many losses of one DWARF file are listed. The rest are summed up, one for each kind.
#[cfg(feature = "dwarf")]
pub(crate) const DWARF_WARNINGS: usize = 100;

/// The longest name in BTF, in bytes. The kernel allows 511.
#[cfg(feature = "btf")]
pub(crate) const BTF_NAME_LENGTH: usize = 4096;

/// How many records a file and its base may have. The kernel allows a sixteenth of it.
#[cfg(feature = "btf")]
pub(crate) const BTF_TYPES: usize = 1 << 24;

/// How many bytes of names and members the graph of a BTF file may take, beside those that its size pays for.
#[cfg(feature = "btf")]
pub(crate) const BTF_GRAPH_BYTES: usize = 4 << 20;

/// How many more such bytes each byte of its BTF pays for.
#[cfg(feature = "btf")]
pub(crate) const BTF_GRAPH_PER_BYTE: usize = 32;

/// How many losses of one BTF file are listed. One more stands for the rest.
#[cfg(feature = "btf")]
pub(crate) const BTF_WARNINGS: usize = 100;

/// How many bytes of the names of exports each byte of a program pays for. Many symbols can share one long name.
#[cfg(any(feature = "btf", feature = "codeview", feature = "dwarf"))]
pub(crate) const EXPORT_TEXT_PER_BYTE: usize = 64;

/// How many functions that a linker folded into one address are told apart. An export of any other has no signature.
#[cfg(feature = "codeview")]
pub(crate) const FOLDED_FUNCTIONS: usize = 4096;

/// How many anonymous unions are rebuilt inside each other. Deeper ones are flattened; every offset stays right.
pub(crate) const UNION_DEPTH: usize = 16;

/// How many levels of bases and members `show --expand` opens.
pub(crate) const EXPAND_DEPTH: usize = 64;

/// The same for JSON, whose readers refuse deep nesting sooner than a terminal does.
pub(crate) const EXPAND_JSON_DEPTH: usize = 48;

/// How many lines `show --expand` prints for one type before it stops opening members.
pub(crate) const EXPAND_LINES: usize = 100_000;

/// How many members and elements one walk of subobjects may look at. Unions in unions multiply the ways down.
pub(crate) const WALK_STEPS: usize = 20_000_000;

/// How many bytes the path of a subobject may have, and all the paths that are given for one offset.
pub(crate) const PATH_TEXT: usize = 16 << 20;

/// How many partial orders are tried for one type, when the quick order cannot be shown to be the smallest.
pub(crate) const REORDER_STATES: usize = 1 << 14;

/// How many steps the search for the fewest moves may take for each member, before it follows only the best ways.
pub(crate) const REORDER_STEPS: usize = 1 << 12;

/// How many members a base may have for an export to copy them into derived types. A larger one is a member itself.
pub(crate) const INLINED_MEMBERS: usize = 256;

/// How many levels of bases a base may have for an export to copy its members. A deeper one is a member itself.
pub(crate) const INLINED_DEPTH: usize = 100;

/// How many members an export copies from bases in all, beyond [`INLINED_EACH`] for each type. Then bases are members.
pub(crate) const INLINED_TOTAL: usize = 500_000;

/// How many members an export copies from bases for each type, on average.
pub(crate) const INLINED_EACH: usize = 32;

/// How many nodes the type of one exported member may have. Past that, a pointer is exported as `void *`.
pub(crate) const EXPORTED_TYPE_NODES: usize = 96;

/// How many steps a C++ export may take to lay out the classes that it declares. The rest get flat members.
pub(crate) const EXPORTED_CLASS_STEPS: usize = 40_000_000;

/// How many elements of an array of empty classes a C++ export keeps track of.
pub(crate) const EXPORTED_ELEMENTS: usize = 64;

/// How many vtable slots an export writes in all. Every derived class repeats those of its bases.
pub(crate) const EXPORTED_SLOTS: usize = 2_000_000;

/// How deep a C++ export nests namespaces. Deeper scopes become part of the name.
pub(crate) const EXPORTED_NAMESPACES: usize = 32;

/// How much of a name is kept in an exported identifier, in bytes. C# allows 1,023 with the namespace.
pub(crate) const IDENTIFIER_LENGTH: usize = 160;

/// How much of a name is kept in an export's comment, in bytes.
pub(crate) const QUOTED_LENGTH: usize = 400;

/// How much of a name is kept in a Volatility table, in bytes. MSVC hashes longer ones.
pub(crate) const SYMBOL_LENGTH: usize = 4096;

/// How many bytes of a .NET blob `records` lists and decodes, and of the decoded text. Every row may name one huge blob.
#[cfg(feature = "ecma335")]
pub(crate) const RECORD_BYTES: usize = 1024;

/// The longest full name of a .NET type that is kept, in bytes. The runtime allows 1,023 for each part.
#[cfg(feature = "ecma335")]
pub(crate) const CLR_NAME_LENGTH: usize = 4096;

/// How many bytes of a name stand in the reason for an unknown .NET layout. Every dependent type gets a copy.
#[cfg(feature = "ecma335")]
pub(crate) const CLR_QUOTED_NAME: usize = 512;

/// How many steps .NET signatures may take to expand, beyond one for each byte of the open assemblies. Generic
/// instances get as many again.
#[cfg(feature = "ecma335")]
pub(crate) const CLR_EXPANSION_STEPS: usize = 1 << 20;

/// How many steps the generic instances in one type get, even after other types have used up the rest.
#[cfg(feature = "ecma335")]
pub(crate) const CLR_STEPS_PER_TYPE: usize = 128;

/// How many type forwarders one reference may pass.
#[cfg(feature = "ecma335")]
pub(crate) const CLR_FORWARDERS: usize = 32;

/// How many runs of references and of data are kept for one struct, to check overlaps. Nesting can double them.
#[cfg(feature = "ecma335")]
pub(crate) const CLR_REFERENCE_RUNS: usize = 256;

/// How many attributes of a Win32 type are searched for its processors. The search is repeated for each nested type.
#[cfg(feature = "ecma335")]
pub(crate) const WIN32_ATTRIBUTES: usize = 256;

/// How many values one reading holds. An array or a container may take half of what is left beside the reserve.
pub(crate) const READ_VALUES: usize = (1 << 21) + READ_RESERVED_VALUES;

/// How many values are kept for the members that come after large arrays and containers.
pub(crate) const READ_RESERVED_VALUES: usize = 1 << 18;

/// How many elements of an array or a container are read even if that takes from the reserve.
pub(crate) const READ_LEAST_ELEMENTS: usize = 16;

/// How many operators an expression may nest, how many stars a type may have, and how many pointers and wrappers one
/// step of a path goes through.
pub(crate) const READ_INDIRECTION: u8 = 64;

/// How many steps the search for a container's field may take.
pub(crate) const READ_BASE_STEPS: usize = 1 << 14;

/// How high a container's tree may be. A red-black tree of 2⁶⁴ nodes is no higher.
pub(crate) const READ_TREE_HEIGHT: usize = 128;

/// How many alternatives a C++ variant may have, and how many elements a tuple.
pub(crate) const READ_ALTERNATIVES: u128 = 1024;

/// A value counts once more for each so many levels that it is nested in, as it is printed that much further in.
pub(crate) const READ_LEVELS_PER_VALUE: usize = 8;

/// How many members and elements one reading may look at, those that hold no value included.
pub(crate) const READ_STEPS: usize = 1 << 27;

/// How many structs, arrays and pointers a value may be inside.
pub(crate) const READ_DEPTH: usize = 120;

/// How many characters are read of a text that a pointer leads to, or that is printed of an array.
pub(crate) const READ_TEXT: u64 = 1024;

/// How many characters a string may have that is asked for by itself.
pub(crate) const READ_WHOLE_TEXT: u64 = 1 << 24;

/// How many numbers of an array are printed as text. JSON has them all.
pub(crate) const READ_SHOWN_NUMBERS: usize = 256;

/// The longest symbol that is taken for the name of a vtable, in bytes.
pub(crate) const VTABLE_SYMBOL_LENGTH: usize = 4096;

/// How much a compressed file may unpack to. A fuzzer has less memory than that.
#[allow(unexpected_cfgs)]
pub(crate) const UNPACKED_BYTES: u64 = if cfg!(fuzzing) { 64 << 20 } else { 4 << 30 };

/// How many modules of a dump are read. A process maps a few thousand files at the most.
pub(crate) const MODULES: usize = 16_384;

/// The longest path of a module or its PDB in a dump, in bytes.
pub(crate) const MODULE_PATH_BYTES: usize = 4096;

/// How many relocations a program may have. Chromium has about a million.
pub(crate) const RELOCATIONS: usize = 1 << 23;

/// At how many addresses of a dump a kernel is sought, the nearest to where it was linked for first.
pub(crate) const KERNEL_PLACES: usize = 1 << 18;

/// How much is read from a pipe, which cannot be mapped and may never end.
pub(crate) const PIPED_BYTES: u64 = 4 << 30;

/// How many times, on average, `diff` and `interop` compare one type. Types could pair up in quadratically many ways.
pub(crate) const PAIRS_PER_TYPE: usize = 8;

/// How many reached types `diff` lists in all, beyond one for each place where a type holds another.
pub(crate) const DIFF_REACH_TOTAL: usize = 100_000;

/// How many reached types `diff` lists for each changed type, however many of those there are.
pub(crate) const DIFF_REACH_EACH: usize = 16;

/// How many bytes of source files and of their descriptions are read for one portable PDB.
#[cfg(feature = "ecma335")]
pub(crate) const SOURCE_BYTES: usize = 256 << 20;

/// The largest source file in which declarations are sought.
#[cfg(feature = "ecma335")]
pub(crate) const SOURCE_FILE_BYTES: usize = 16 << 20;

/// In how many files the parts of one type are sought.
#[cfg(feature = "ecma335")]
pub(crate) const SOURCE_PARTS: usize = 1024;

/// How many bases and members `diff` goes through to find the fields that one class inherits.
pub(crate) const DIFF_BASE_STEPS: usize = 10_000;

/// How many bases, members and elements are gone through to tell how one type is passed by value.
pub(crate) const PASSING_STEPS: usize = 10_000;

/// How many levels of nested structs `interop` opens where the two sides do not nest alike.
pub(crate) const INTEROP_DEPTH: usize = 64;

/// How many members `interop` reads to tell what sort of type a field holds or points to. Many fields may ask.
pub(crate) const INTEROP_GLANCE: usize = 64;

/// How many fields `interop` gets by opening them, for each side of a pair, beyond the fields that the two declare.
pub(crate) const INTEROP_FIELDS: usize = 8192;

/// How many unlike native types with one name `interop` chooses between. Past it, a mapping file must choose.
pub(crate) const INTEROP_CANDIDATES: usize = 8;

/// How many faults of one struct `interop` reports in one run. It compares the struct again for each.
pub(crate) const INTEROP_FAULTS: usize = 64;

/// How many nodes of one member's type the HTML report searches for links. There could be billions.
pub(crate) const REPORT_LINK_NODES: usize = 64;

/// Where the HTML report cuts a member's type, in bytes. Thousands of members may each repeat a name of 64 KiB.
pub(crate) const REPORT_SPELLING: usize = 1000;

/// How many members the HTML report reads for the whole vtables of 256 types. Each class repeats its bases' slots.
pub(crate) const REPORT_VTABLE_MEMBERS: usize = 200_000;

/// A Rust variant with more fields is a link alone in the HTML report. Every variant may name the same huge struct.
pub(crate) const REPORT_VARIANT_FIELDS: usize = 32;

/// How many of the folders that a program's units were compiled in are kept, and how long each may be.
pub(crate) const UNIT_FOLDERS: usize = 4096;
pub(crate) const UNIT_FOLDER_BYTES: usize = 4096;
