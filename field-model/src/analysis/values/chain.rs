//! Follows links from node to node in constant memory, and gives no node twice.

/// The addresses of the nodes of a singly linked list.
///
/// A second position moves twice as fast. If the list loops, the two meet before a node comes again.
pub(super) struct Chain<F> {
    /// Gives the node after a node, or `None` at the end.
    link: F,
    start: u64,
    next: Option<u64>,
    /// How many nodes have been given.
    index: u64,
    /// The node at twice that index, until the end or a loop has been found.
    ahead: Option<u64>,
    found_loop: Option<Loop>,
}

/// How a list comes round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Loop {
    /// The index of the node that the last one leads to.
    pub(super) entry: u64,
    /// The number of nodes in the list.
    pub(super) length: u64,
}

impl<E, F: Fn(u64) -> Result<Option<u64>, E>> Chain<F> {
    pub(super) fn new(start: Option<u64>, link: F) -> Self {
        Self {
            link,
            start: start.unwrap_or(0),
            next: start,
            index: 0,
            ahead: start,
            found_loop: None,
        }
    }

    /// Once it has ended: how it came round, if it did.
    pub(super) fn found_loop(&self) -> Option<Loop> {
        self.found_loop
    }

    fn after(&self, node: Option<u64>) -> Option<u64> {
        (self.link)(node?).ok().flatten()
    }

    /// Measures the loop in which the two positions have met at `meeting`. Neither it nor the way to it is longer than
    /// the way so far, unless the memory changes while it is read.
    fn measure(&self, meeting: u64) -> Loop {
        let (mut first, mut second) = (Some(self.start), Some(meeting));
        let mut entry = 0;
        while first != second && entry < self.index {
            (first, second) = (self.after(first), self.after(second));
            entry += 1;
        }
        let mut node = self.after(Some(meeting));
        let mut period = 1;
        while node != Some(meeting) && period < self.index {
            node = self.after(node);
            period += 1;
        }
        Loop {
            entry,
            length: entry + period,
        }
    }
}

impl<E, F: Fn(u64) -> Result<Option<u64>, E>> Iterator for Chain<F> {
    type Item = Result<u64, E>;

    /// A node whose link cannot be read is not given. The error is, as the last item.
    fn next(&mut self) -> Option<Self::Item> {
        let node = self.next.take()?;
        if self.index > 0 && self.ahead == Some(node) {
            self.found_loop = Some(self.measure(node));
            self.ahead = None;
        }
        if self
            .found_loop
            .is_some_and(|found| self.index >= found.length)
        {
            return None;
        }
        self.next = match (self.link)(node) {
            Ok(next) => next,
            Err(error) => return Some(Err(error)),
        };
        self.ahead = self.after(self.after(self.ahead));
        self.index += 1;
        Some(Ok(node))
    }
}

#[cfg(test)]
mod tests {
    use super::{Chain, Loop};

    #[test]
    fn each_node_comes_once_wherever_the_last_one_leads() {
        for length in 1..40 {
            for entry in (0..length).map(Some).chain([None]) {
                let link = |node: u64| -> Result<_, ()> {
                    Ok(if node + 1 < length {
                        Some(node + 1)
                    } else {
                        entry
                    })
                };
                let mut chain = Chain::new(Some(0), link);
                let nodes: Result<Vec<_>, _> = chain.by_ref().collect();
                assert_eq!(nodes, Ok(Vec::from_iter(0..length)));
                assert_eq!(
                    chain.found_loop(),
                    entry.map(|entry| Loop { entry, length })
                );
            }
        }
    }
}
