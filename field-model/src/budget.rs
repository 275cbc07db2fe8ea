//! A bound on work that would otherwise follow the input.

/// How much more work may be done. Its owner chooses the unit, and takes the amount from [`limits`](crate::limits).
#[derive(Clone, Debug, Default)]
pub(crate) struct Budget {
    left: usize,
}

/// A [`Budget`] could not pay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exhausted;

impl Budget {
    pub(crate) fn new(amount: usize) -> Self {
        Self { left: amount }
    }

    /// Pays for work that the rest depends on. If it cannot, nothing is left, so all later work fails too.
    #[inline]
    pub(crate) fn spend(&mut self, amount: usize) -> Result<(), Exhausted> {
        let could_pay = amount <= self.left;
        self.charge(amount);
        if could_pay { Ok(()) } else { Err(Exhausted) }
    }

    /// Pays for work that can be left out. If it cannot, what is left stays for cheaper work.
    #[inline]
    pub(crate) fn try_spend(&mut self, amount: usize) -> bool {
        let can_pay = amount <= self.left;
        if can_pay {
            self.left -= amount;
        }
        can_pay
    }

    /// Pays as much as it can for work that is already done.
    #[inline]
    pub(crate) fn charge(&mut self, amount: usize) {
        self.left = self.left.saturating_sub(amount);
    }

    #[inline]
    pub(crate) fn left(&self) -> usize {
        self.left
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        self.left() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, Exhausted};

    #[test]
    fn a_failure_to_spend_ends_all_work() {
        let mut budget = Budget::new(10);
        assert_eq!(budget.spend(4), Ok(()));
        assert_eq!(budget.spend(7), Err(Exhausted));
        assert_eq!(budget.spend(1), Err(Exhausted));
    }

    #[test]
    fn work_that_is_left_out_costs_nothing() {
        let mut budget = Budget::new(10);
        assert!(!budget.try_spend(11));
        assert!(budget.try_spend(10));
        assert!(budget.is_spent());
    }
}
