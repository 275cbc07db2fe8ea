//! .NET nanoFramework images.
