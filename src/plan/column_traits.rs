//! A column's traits across all its inputs.

use crate::base::cell_kind;
use crate::bind::address::ByInputColumn;
use crate::bind::job::Column;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::traits::{CellTraits, some};

pub fn traits_of(column: &Column, evidence: &ByInputColumn<ColumnEvidence>) -> CellTraits {
    let mut all = CellTraits::default();
    column
        .inputs
        .iter()
        .for_each(|address| all.absorb(&evidence[*address].traits));
    all
}

/// Whether a column's numbers prove a decimal point, and whether they prove a decimal comma.
pub fn proven_marks(evidence: &ColumnEvidence) -> (bool, bool) {
    let is_numeric = !evidence.kinds.has(cell_kind::TEXT);
    let proves =
        |kind: u16, sign: u16| is_numeric && evidence.kinds.has(kind) || evidence.traits.has(sign);
    (
        proves(cell_kind::POINT, some::PROVES_POINT),
        proves(cell_kind::COMMA, some::PROVES_COMMA),
    )
}
