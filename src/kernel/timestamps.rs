//! The timestamp kernel's entry: picks the instruction set.

use super::marks::MarkSummary;
use super::template::Templates;
use crate::base::cells::{BlockValues, Cells};

/// Reads each value by its template, or marks it [`Mark::MISS`] and leaves its results undefined.
pub fn read_timestamps(
    templates: &Templates,
    cells: Cells<'_>,
    out: BlockValues<'_>,
) -> MarkSummary {
    #[cfg(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_endian = "little")
    ))]
    if super::cpu::vector_lanes().is_some() {
        // SAFETY: `vector_lanes` found the feature on this processor.
        return unsafe { super::vector::timestamps::parse(templates, cells, out) };
    }
    super::portable::timestamps::parse(templates, cells, out)
}
