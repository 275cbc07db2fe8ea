// Puts real assemblies into containers, or takes them out, with .NET's own code, in the current folder.
// Arguments: the single-file host, a package, the package's entry to unpack, and an assembly.
using System;
using System.IO;
using System.IO.Compression;
using System.Reflection.PortableExecutable;
using System.Runtime.InteropServices;
using Microsoft.NET.HostModel.Bundle;

var (host, package, entry, assembly) = (args[0], args[1], args[2], args[3]);
foreach (var (name, options) in new[] { ("stored", BundleOptions.None), ("compressed", BundleOptions.EnableCompression) })
{
    var bundler = new Bundler(name, "out", options, OSPlatform.Linux, RuntimeInformation.OSArchitecture, Environment.Version);
    File.Move(bundler.GenerateBundle([new(host, name), new(assembly, Path.GetFileName(assembly))]), $"{name}.bundle");
}

using (var image = new PEReader(File.OpenRead(assembly)))
    File.WriteAllBytes("bare.metadata", image.GetMetadata().GetContent().AsSpan());

using (ZipArchive archive = ZipFile.OpenRead(package))
    archive.GetEntry(entry).ExtractToFile("unpacked.dll");
