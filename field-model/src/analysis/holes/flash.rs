//! Holds nanoFramework images to a budget of flash.

use crate::LossKind;
use crate::inspect::flash::FlashUsage;
use crate::verdict::{Diagnostic, Inputs, Policy, VerdictBuilder};

impl FlashUsage {
    /// Makes it a check that the images together take at most `limit` bytes. `inputs` are the graphs of the images.
    #[must_use]
    pub fn checked(mut self, inputs: Inputs<'_>, limit: Option<u64>, policy: &Policy) -> Self {
        let mut verdict = VerdictBuilder::new(policy);
        for loss in inputs.losses {
            verdict.loss(loss, "");
        }
        // An image that is lost takes flash too.
        for loss in self.losses().filter(|loss| loss.kind == LossKind::Anything) {
            verdict.loss(loss, "");
        }
        // So does one that the others refer to, if what was stepped over may be all that is left of it.
        if self.bytes_stepped_over > 0 {
            for graph in inputs.graphs {
                verdict.losses_of(graph, &[LossKind::Layouts], "");
            }
        }
        let size = self.size();
        if let Some(limit) = limit.filter(|&limit| size > limit) {
            let message = format!("{size} bytes of flash are over the limit of {limit}");
            let mut finding = Diagnostic::new("deployment", "flash", message);
            if let Some(graph) = inputs.graphs.first() {
                finding = finding.in_file(graph.path());
            }
            verdict.finding(finding);
        }
        self.verdict = Some(verdict.finish());
        self
    }
}
