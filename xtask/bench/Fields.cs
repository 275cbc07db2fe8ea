// The side of System.Reflection.Metadata: every field with its owner, name and signature.
// It prints the median nanoseconds of its warm passes, its peak resident bytes, the number of fields and their checksum.
// src/bin/peers/checksum.rs and fields.rs define the checksum.
using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.IO;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Runtime.CompilerServices;

static class Fields
{
    // Long enough for the JIT to reach its last tier, with a profile.
    static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(3);
    static readonly TimeSpan Measuring = TimeSpan.FromSeconds(2);

    static void Main(string[] arguments)
    {
        using var image = new PEReader(File.OpenRead(arguments[0]));
        MetadataReader reader = image.GetMetadataReader(MetadataReaderOptions.None);
        (ulong count, ulong sum) = (0, 0);
        var times = new List<TimeSpan>();
        for (var whole = Stopwatch.StartNew(); whole.Elapsed < WarmUp + Measuring;)
        {
            long start = Stopwatch.GetTimestamp();
            (count, sum) = Walk(reader);
            TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
            if (whole.Elapsed > WarmUp)
                times.Add(elapsed);
        }
        times.Sort();
        TimeSpan median = times[times.Count / 2];
        Console.WriteLine($"[{(long)median.TotalNanoseconds}, {Process.GetCurrentProcess().PeakWorkingSet64}, {count}, {sum}]");
    }

    static (ulong, ulong) Walk(MetadataReader reader)
    {
        (ulong count, ulong sum) = (0, 0);
        foreach (TypeDefinitionHandle type in reader.TypeDefinitions)
        {
            TypeDefinition definition = reader.GetTypeDefinition(type);
            ulong owner = Text(reader, definition.Name);
            foreach (FieldDefinitionHandle handle in definition.GetFields())
            {
                FieldDefinition field = reader.GetFieldDefinition(handle);
                BlobReader signature = reader.GetBlobReader(field.Signature);
                signature.ReadSignatureHeader();
                ulong mixed = (owner * 0x9e3779b97f4a7c15) ^ (Text(reader, field.Name) * 0xbf58476d1ce4e5b9);
                sum += mixed ^ (Digest(ref signature) * 0x94d049bb133111eb);
                count++;
            }
        }
        return (count, sum);
    }

    // Reads the name's bytes where they lie, without making a string.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    static ulong Text(MetadataReader reader, StringHandle handle)
    {
        BlobReader bytes = reader.GetBlobReader(handle);
        if (bytes.Length == 0)
            return 0;
        bytes.Offset = bytes.Length - 1;
        return (ulong)bytes.Length << 8 | bytes.ReadByte();
    }

    // Reading the blob directly is quicker than SignatureDecoder, and allocates nothing.
    static ulong Digest(ref BlobReader signature)
    {
        SignatureTypeCode code = signature.ReadSignatureTypeCode();
        switch (code)
        {
            case SignatureTypeCode.TypeHandle:
                return (ulong)MetadataTokens.GetToken(signature.ReadTypeHandle());
            case SignatureTypeCode.Pointer:
                return (1UL << 32) + Digest(ref signature);
            case SignatureTypeCode.SZArray:
                return (1UL << 36) + Digest(ref signature);
            case SignatureTypeCode.Array:
                ulong digest = Digest(ref signature);
                signature.ReadCompressedInteger();
                for (int sizes = signature.ReadCompressedInteger(); sizes > 0; sizes--)
                    digest += (ulong)signature.ReadCompressedInteger() << 40;
                for (int bounds = signature.ReadCompressedInteger(); bounds > 0; bounds--)
                    signature.ReadCompressedSignedInteger();
                return digest;
            case SignatureTypeCode.RequiredModifier or SignatureTypeCode.OptionalModifier:
                signature.ReadTypeHandle();
                return Digest(ref signature);
            default:
                return (ulong)code;
        }
    }
}
