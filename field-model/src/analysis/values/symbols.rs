//! The symbol that holds an address.

use crate::graph::Symbol;

/// Of `symbols`, which are in the order of their addresses, those with the highest that is not above `address`.
pub(super) fn last_up_to(symbols: &[Symbol], address: u64) -> &[Symbol] {
    let before = &symbols[..symbols.partition_point(|symbol| symbol.address <= address)];
    let Some(last) = before.last() else {
        return &[];
    };
    &before[before.partition_point(|symbol| symbol.address < last.address)..]
}

/// Of several symbols for one address, the name that the source is likeliest to have.
pub(super) fn plainest<'a>(symbols: impl Iterator<Item = &'a Symbol>) -> Option<&'a Symbol> {
    // rustc leaves the assembler's labels for its literals in the table.
    let named = symbols.filter(|symbol| !symbol.name.starts_with(".L"));
    named.min_by_key(|symbol| {
        let underscores = symbol.name.bytes().take_while(|&byte| byte == b'_').count();
        (symbol.ty.is_none(), underscores, symbol.name.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_assemblers_label_names_nothing() {
        let symbols = [".Lanon.1", "a_longer_name"].map(|name| Symbol {
            is_global: true,
            name: name.to_owned(),
            address: 8,
            size: 4,
            ty: None,
            contents: None,
        });
        assert_eq!(plainest(symbols.iter()).unwrap().name, "a_longer_name");
        assert!(plainest(symbols[..1].iter()).is_none());
    }
}
