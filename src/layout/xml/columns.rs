//! The columns that a row element and its ancestors give.

use super::choice::RowElement;
use super::outline::{DOCUMENT, NodeId, Outline};
pub use super::shapes::Shape;
use super::shapes::Shapes;
use crate::base::error::Result;
use crate::base::limits::check_column_count;
use crate::table::source::{SourceColumn, unique_names};

/// An ancestor's cells are copied into each of its rows. Together they may take so many bytes for each that the
/// document has for a row, within these bounds.
const INHERITED_FOR_EACH_BYTE: u64 = 20;
const LEAST_INHERITED_BYTES: u64 = 512;
const MOST_INHERITED_BYTES: u64 = 4 << 10;
const MOST_INHERITED_COLUMNS: usize = 200;

/// Where the values of one node go.
#[derive(Clone, Copy)]
pub struct Target {
    /// The position of its record in [`XmlColumns::records`].
    pub record: usize,
    /// The column of its text or its list, within that record.
    pub column: Option<usize>,
    pub shape: Shape,
    /// For a keyed or numbered element: how far the columns of one key or place are from those of the next.
    pub stride: usize,
}

/// An element whose parts are cells: the row, or an ancestor of it.
pub struct Record {
    pub node: NodeId,
    pub columns: Vec<SourceColumn>,
}

/// How a document's nodes make a table.
pub struct XmlColumns {
    /// The row, and then the ancestors whose cells each row gets, from the inside out.
    pub records: Vec<Record>,
    /// For each node. Those within a list have none of their own.
    pub targets: Vec<Option<Target>>,
}

/// Adds the columns of one record after another.
struct Builder<'a> {
    shapes: Shapes<'a>,
    table: XmlColumns,
    /// The row and the elements around it.
    lineage: Vec<NodeId>,
    /// What the ancestors may still add to a row.
    bytes_left: usize,
    columns_left: usize,
}

impl XmlColumns {
    /// An ancestor that comes only once says the same of all rows, so it gives no columns unless it has their date.
    pub fn of(outline: &Outline, row: RowElement) -> Result<XmlColumns> {
        let row_bytes = outline[DOCUMENT].longest / outline[row.node].count;
        let mut builder = Builder {
            shapes: Shapes::of(outline),
            table: XmlColumns {
                records: Vec::new(),
                targets: vec![None; outline.nodes.len()],
            },
            lineage: outline.lineage(row.node).collect(),
            bytes_left: (INHERITED_FOR_EACH_BYTE * row_bytes)
                .clamp(LEAST_INHERITED_BYTES, MOST_INHERITED_BYTES)
                as usize,
            columns_left: MOST_INHERITED_COLUMNS,
        };
        builder.add_record(row.node, "")?;
        let gives_columns = |node: &NodeId| outline[*node].count > 1 || Some(*node) == row.dated_by;
        for ancestor in outline.lineage(row.node).skip(1).filter(gives_columns) {
            builder.add_record(ancestor, outline.short_name(ancestor))?;
            builder
                .table
                .records
                .pop_if(|record| record.columns.is_empty());
        }
        Ok(builder.table)
    }

    pub fn all(&self) -> Vec<SourceColumn> {
        let columns = || self.records.iter().flat_map(|record| &record.columns);
        let names = unique_names(columns().map(|column| column.name.clone()).collect());
        columns()
            .zip(names)
            .map(|(column, name)| SourceColumn {
                name,
                ..column.clone()
            })
            .collect()
    }
}

fn dotted(outer: &str, name: &str) -> String {
    match outer {
        "" => name.to_owned(),
        _ => format!("{outer}.{name}"),
    }
}

impl Builder<'_> {
    fn add_record(&mut self, node: NodeId, name: &str) -> Result<()> {
        self.table.records.push(Record {
            node,
            columns: Vec::new(),
        });
        self.add_single(node, name)
    }

    fn is_in_row(&self) -> bool {
        self.table.records.len() == 1
    }

    fn width(&self) -> usize {
        self.table
            .records
            .last()
            .map_or(0, |record| record.columns.len())
    }

    /// Whether so many more columns, each with up to `bytes`, can be added. If so, they are counted.
    fn has_room(&mut self, columns: usize, bytes: usize) -> bool {
        if self.is_in_row() {
            return true;
        }
        let fits = columns <= self.columns_left && columns * bytes <= self.bytes_left;
        if fits {
            self.columns_left -= columns;
            self.bytes_left -= columns * bytes;
        }
        fits
    }

    /// Returns its position in its record.
    fn add_column(&mut self, column: SourceColumn) -> Result<usize> {
        let position = self.width();
        let is_optional = column.is_optional || !self.is_in_row();
        let last = self.table.records.len() - 1;
        self.table.records[last].columns.push(SourceColumn {
            is_optional,
            ..column
        });
        check_column_count(position + 1).map(|()| position)
    }

    fn aim(&mut self, node: NodeId, shape: Shape, column: Option<usize>, stride: usize) {
        let record = self.table.records.len() - 1;
        self.table.targets[node] = Some(Target {
            record,
            column,
            shape,
            stride,
        });
    }

    fn add_single(&mut self, id: NodeId, name: &str) -> Result<()> {
        let outline = self.shapes.outline;
        let node = &outline[id];
        // An element that is always empty is a column of nulls, so that files with and without its values agree.
        let is_column = node.values.filled > 0 || node.is_plain() && self.is_in_row();
        if is_column && self.has_room(1, node.values.longest) {
            let own_name = if name.is_empty() {
                outline.short_name(id)
            } else {
                name
            };
            let column = self.add_column(SourceColumn::untyped(own_name))?;
            self.aim(id, Shape::Single, Some(column), 0);
        }
        for part in node.parts() {
            if self.lineage.contains(&part) {
                continue;
            }
            let part_name = dotted(name, outline.short_name(part));
            match self.shapes.shapes[part] {
                Shape::Single => self.add_single(part, &part_name)?,
                Shape::Numbered => self.add_numbered(part, &part_name)?,
                Shape::Keyed => self.add_keyed(part, name)?,
                Shape::List if self.is_in_row() => {
                    let list = SourceColumn {
                        is_text: true,
                        ..SourceColumn::untyped(part_name)
                    };
                    let column = self.add_column(list)?;
                    self.aim(part, Shape::List, Some(column), 0);
                }
                Shape::List => {}
            }
        }
        Ok(())
    }

    fn add_numbered(&mut self, id: NodeId, name: &str) -> Result<()> {
        let node = &self.shapes.outline[id];
        let places = node.most_in_a_parent as usize;
        if !self.has_room(places, node.values.longest) {
            return Ok(());
        }
        let first = self.add_column(SourceColumn::untyped(name))?;
        for number in 2..=places {
            self.add_column(SourceColumn::untyped(format!("{name}_{number}")))?;
        }
        self.aim(id, Shape::Numbered, Some(first), 1);
        Ok(())
    }

    /// The key takes the place of the element's name. Its first value is the column, and any other is dotted.
    fn add_keyed(&mut self, id: NodeId, outer: &str) -> Result<()> {
        let outline = self.shapes.outline;
        let node = &outline[id];
        let key_attribute = node.keys.attribute.unwrap_or(DOCUMENT);
        let mut values: Vec<NodeId> = Vec::from_iter((node.values.filled > 0).then_some(id));
        values.extend(
            node.attributes
                .nodes()
                .filter(|attribute| *attribute != key_attribute),
        );
        let longest = values
            .iter()
            .map(|value| outline[*value].values.longest)
            .max()
            .unwrap_or(0);
        if !self.has_room(node.keys.seen.len() * values.len(), longest) {
            return Ok(());
        }
        let first = self.width();
        for key in node.keys.seen.keys() {
            let name = dotted(outer, key);
            for value in &values {
                self.add_column(if *value == id || values.len() == 1 {
                    SourceColumn::untyped(&name)
                } else {
                    SourceColumn {
                        is_optional: true,
                        ..SourceColumn::untyped(dotted(&name, outline.short_name(*value)))
                    }
                })?;
            }
        }
        self.aim(key_attribute, Shape::Single, None, 0);
        self.aim(id, Shape::Keyed, None, values.len());
        for (value, column) in values.iter().zip(first..) {
            let shape = if *value == id {
                Shape::Keyed
            } else {
                Shape::Single
            };
            self.aim(*value, shape, Some(column), values.len());
        }
        Ok(())
    }
}
