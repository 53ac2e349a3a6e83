//! A column's traits across all its inputs.

use crate::bind::address::ByInputColumn;
use crate::bind::job::Column;
use crate::detect::evidence::ColumnEvidence;
use crate::detect::makeup::Makeup;
use crate::detect::number_signs::NumberSigns;
use crate::detect::traits::CellTraits;

pub fn traits_of(column: &Column, evidence: &ByInputColumn<ColumnEvidence>) -> CellTraits {
    let mut all = CellTraits::default();
    for address in column.inputs.iter() {
        all.absorb(&evidence[*address].traits);
    }
    all
}

pub fn makeup_of(column: &Column, evidence: &ByInputColumn<ColumnEvidence>) -> Makeup {
    let mut all = Makeup::default();
    let makeups = column
        .inputs
        .iter()
        .filter_map(|address| evidence[*address].makeup.as_ref());
    for makeup in makeups {
        all.absorb(makeup);
    }
    all
}

/// For a column with a numeric type of its own. Its inputs may differ in their decimal marks.
pub fn number_signs_of(column: &Column, evidence: &ByInputColumn<ColumnEvidence>) -> NumberSigns {
    let mut all = NumberSigns::default();
    for address in column.inputs.iter() {
        all.absorb(&evidence[*address].number_signs);
    }
    all
}
