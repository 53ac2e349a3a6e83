//! The timestamp kernel's entry: picks the instruction set.

use crate::base::cells::{BlockValues, Cells};
use super::marks::MarkSummary;
use super::template::Templates;

/// Reads each value by its template, or marks it [`mark::MISS`] and leaves its results undefined.
pub fn read_timestamps(templates: &Templates, cells: Cells<'_>, out: BlockValues<'_>) -> MarkSummary {
    #[cfg(target_arch = "x86_64")]
    if super::cpu::uses_avx2() {
        // SAFETY: `uses_avx2` found the feature on this processor.
        return unsafe { super::avx2::timestamps::parse(templates, cells, out) };
    }
    super::portable::timestamps::parse(templates, cells, out)
}
