//! How many bytes an array's rows come to once each has its own copy of its value.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, OffsetSizeTrait, RecordBatch};
use arrow_schema::DataType;

use super::unpacked::packed_parts;

pub fn array_bytes(array: &ArrayRef) -> usize {
    let rows = array.len();
    let of_lengths = |lengths: &mut dyn Iterator<Item = u32>| {
        lengths.map(|len| len as usize + size_of::<u128>()).sum()
    };
    match array.data_type() {
        DataType::Utf8View => of_lengths(&mut array.as_string_view().lengths()),
        DataType::BinaryView => of_lengths(&mut array.as_binary_view().lengths()),
        DataType::Struct(_) => array.as_struct().columns().iter().map(array_bytes).sum(),
        DataType::FixedSizeList(..) => array_bytes(array.as_fixed_size_list().values()),
        DataType::List(_) => list_bytes::<i32>(array),
        DataType::LargeList(_) => list_bytes::<i64>(array),
        DataType::ListView(_) => list_view_bytes::<i32>(array),
        DataType::LargeListView(_) => list_view_bytes::<i64>(array),
        DataType::Map(..) => {
            let map = array.as_map();
            let columns = map.entries().columns().iter();
            columns
                .map(|column| part_bytes(column, spanned(map.value_offsets())))
                .sum()
        }
        DataType::Union(members, _) => {
            let members = members
                .iter()
                .map(|(id, _)| mean_bytes(array.as_union().child(id)));
            rows.saturating_mul(members.max().unwrap_or(0))
        }
        _ => match packed_parts(array) {
            Some((values, places)) => packed_bytes(values, &places),
            None => array.to_data().get_slice_memory_size().unwrap_or(0),
        },
    }
}

pub fn batch_bytes(batch: &RecordBatch) -> u64 {
    let sizes = batch.columns().iter().map(array_bytes);
    sizes.fold(0, usize::saturating_add) as u64
}

fn mean_bytes(array: &ArrayRef) -> usize {
    array_bytes(array).div_ceil(array.len().max(1))
}

fn spanned<Offset: OffsetSizeTrait>(offsets: &[Offset]) -> Range<usize> {
    offsets[0].as_usize()..offsets[offsets.len() - 1].as_usize()
}

fn part_bytes(array: &ArrayRef, rows: Range<usize>) -> usize {
    array_bytes(&array.slice(rows.start, rows.len()))
}

fn list_bytes<Offset: OffsetSizeTrait>(array: &ArrayRef) -> usize {
    let list = array.as_list::<Offset>();
    size_of_val(list.value_offsets()) + part_bytes(list.values(), spanned(list.value_offsets()))
}

fn list_view_bytes<Offset: OffsetSizeTrait>(array: &ArrayRef) -> usize {
    let list = array.as_list_view::<Offset>();
    let items: usize = list.value_sizes().iter().map(|size| size.as_usize()).sum();
    items.saturating_mul(mean_bytes(list.values())) + 2 * size_of_val(list.value_sizes())
}

/// Texts are counted one by one, as a single long one may fill most rows.
fn packed_bytes(values: &ArrayRef, places: &[usize]) -> usize {
    fn of_texts<Offset: OffsetSizeTrait>(offsets: &[Offset], places: &[usize]) -> usize {
        let len = |place: &usize| {
            offsets
                .get(*place..place + 2)
                .map_or(0, |ends| spanned(ends).len())
        };
        places.iter().map(len).sum::<usize>() + places.len() * size_of::<Offset>()
    }
    match values.data_type() {
        DataType::Utf8 => of_texts(values.as_string::<i32>().value_offsets(), places),
        DataType::LargeUtf8 => of_texts(values.as_string::<i64>().value_offsets(), places),
        DataType::Binary => of_texts(values.as_binary::<i32>().value_offsets(), places),
        DataType::LargeBinary => of_texts(values.as_binary::<i64>().value_offsets(), places),
        _ => places.len().saturating_mul(mean_bytes(values)),
    }
}
