//! Gathers the cells of records during a walk: those of the rows, or those of their ancestors.

use std::ops::Range;

use super::events::{Tag, Visitor};
use super::lists::Lists;
use crate::base::error::{Error, Result};
use crate::layout::xml::columns::{Record, Shape, Target, XmlColumns};
use crate::layout::xml::outline::{BEFORE_FIRST, DOCUMENT, NodeId, Outline};

/// The start and end of a cell's text.
pub type Span = [u32; 2];

/// The cells of the record that is open, after any text that earlier ones have left.
#[derive(Default)]
pub struct RecordCells {
    pub text: Vec<u8>,
    pub spans: Vec<Span>,
    /// Where its start tag is in the document.
    pub offset: u64,
}

impl RecordCells {
    #[inline(always)]
    fn set(&mut self, column: usize, parts: &[&[u8]]) -> Result<()> {
        let start = self.text.len() as u32;
        for part in parts.iter() {
            self.text.extend_from_slice(part);
        }
        *self
            .spans
            .get_mut(column)
            .ok_or_else(Error::changed_input)? = [start, self.text.len() as u32];
        Ok(())
    }
}

/// An element that has not ended yet.
struct OpenElement {
    node: NodeId,
    last_child: usize,
    /// Tells it from the others of its node.
    number: u64,
    /// Where its text starts in [`RecordWalk::text`], if that is wanted.
    text_start: Option<usize>,
    /// How far its key or its place moves its cells from the node's first columns.
    shift: usize,
    /// Set within a list.
    list_mark: Option<usize>,
}

/// The walk's state. `finish` gets each record that has ended, with its position among the table's records.
pub struct RecordWalk<'a, Finish> {
    outline: &'a Outline,
    columns: &'a XmlColumns,
    /// The records that are gathered. The others are passed over.
    wanted: Range<usize>,
    pub records: Vec<RecordCells>,
    /// For each node, the record that it is.
    record_of: Vec<Option<usize>>,
    open: Vec<OpenElement>,
    opened: u64,
    text: String,
    lists: Lists,
    /// For each numbered node: the last parent that had it, and its next place there.
    places: Vec<(u64, usize)>,
    pub piece_offset: u64,
    finish: Finish,
}

impl<'a, Finish: FnMut(usize, &mut RecordCells) -> Result<()>> RecordWalk<'a, Finish> {
    /// For a walk that starts within the element `within`.
    pub fn new(
        outline: &'a Outline,
        columns: &'a XmlColumns,
        wanted: Range<usize>,
        within: NodeId,
        finish: Finish,
    ) -> Self {
        let mut record_of = vec![None; outline.nodes.len()];
        for record in wanted.clone() {
            record_of[columns.records[record].node] = Some(record);
        }
        let cells = |record: &Record| RecordCells {
            spans: vec![[0; 2]; record.columns.len()],
            ..RecordCells::default()
        };
        let passed_over = |node| OpenElement {
            node,
            last_child: BEFORE_FIRST,
            number: 0,
            text_start: None,
            shift: 0,
            list_mark: None,
        };
        let mut open: Vec<OpenElement> = outline
            .lineage(within)
            .chain([DOCUMENT])
            .map(passed_over)
            .collect();
        open.reverse();
        RecordWalk {
            outline,
            columns,
            wanted,
            records: columns.records.iter().map(cells).collect(),
            record_of,
            open,
            opened: 0,
            text: String::new(),
            lists: Lists::new(outline),
            places: vec![(0, 0); outline.nodes.len()],
            piece_offset: 0,
            finish,
        }
    }

    #[inline(always)]
    fn target_of(&self, node: NodeId) -> Option<Target> {
        self.columns.targets[node].filter(|target| self.wanted.contains(&target.record))
    }

    fn position_of_key(&self, node: NodeId, tag: &Tag<'_>) -> Option<usize> {
        let keys = &self.outline[node].keys;
        let attribute = &*self.outline[keys.attribute?].name;
        keys.seen
            .get_index_of(tag.attribute(|name| name == attribute)?.trim_ascii())
    }

    fn next_place(&mut self, node: NodeId, parent_number: u64) -> usize {
        let (last_parent, next) = &mut self.places[node];
        if std::mem::replace(last_parent, parent_number) != parent_number {
            *next = 0;
        }
        *next += 1;
        *next - 1
    }

    fn add_attributes(&mut self, element: &OpenElement, tag: &Tag<'_>) -> Result<()> {
        let mut last = BEFORE_FIRST;
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let found = self.outline[element.node]
                .attributes
                .find(attribute.name, &mut last);
            let node = found.ok_or_else(Error::changed_input)?;
            let value = attribute.into_value(&mut |_| {});
            if element.list_mark.is_some() {
                self.lists
                    .add(self.outline, node, value.trim_ascii(), self.lists.mark());
            } else if let Some(target) = self.target_of(node)
                && let Some(column) = target.column
            {
                self.records[target.record]
                    .set(column + element.shift, &[value.trim_ascii().as_bytes()])?;
            }
        }
        Ok(())
    }

    fn finish_record(&mut self, record: usize) -> Result<()> {
        let cells = &mut self.records[record];
        let targets = &self.columns.targets;
        let mut outcome = Ok(());
        self.lists.finish_row(|node, items| {
            if let Some(column) = targets[node].and_then(|target| target.column)
                && let Err(error) = cells.set(column, &[b"[", items, b"]"])
            {
                outcome = Err(error);
            }
        });
        outcome?;
        (self.finish)(record, cells)?;
        cells.spans.fill([0; 2]);
        Ok(())
    }
}

impl<Finish: FnMut(usize, &mut RecordCells) -> Result<()>> Visitor for RecordWalk<'_, Finish> {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Result<()> {
        let parent = self.open.last_mut().ok_or_else(Error::changed_input)?;
        let found = self.outline[parent.node]
            .children
            .find(tag.name(), &mut parent.last_child);
        let node = found.ok_or_else(Error::changed_input)?;
        let parent_number = parent.number;
        let mut is_in_list = parent.list_mark.is_some();
        let target = self.target_of(node);
        let mut shift = 0;
        match target.map(|target| (target.shape, target.stride)) {
            Some((Shape::Numbered, _)) => shift = self.next_place(node, parent_number),
            Some((Shape::Keyed, stride)) => {
                shift = stride
                    * self
                        .position_of_key(node, tag)
                        .ok_or_else(Error::changed_input)?
            }
            Some((Shape::List, _)) => is_in_list = true,
            _ => {}
        }
        if let Some(record) = self.record_of[node] {
            self.records[record].offset = self.piece_offset + tag.at as u64;
        }
        self.opened += 1;
        let wants_text = is_in_list || target.is_some_and(|target| target.column.is_some());
        let element = OpenElement {
            node,
            last_child: BEFORE_FIRST,
            number: self.opened,
            text_start: wants_text.then_some(self.text.len()),
            shift,
            list_mark: is_in_list.then(|| self.lists.mark()),
        };
        if tag.has_attributes() {
            self.add_attributes(&element, tag)?;
        }
        self.open.push(element);
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: &str) {
        match self.open.last().and_then(|element| element.text_start) {
            Some(start) if start == self.text.len() => self.text.push_str(text.trim_ascii_start()),
            Some(_) => self.text.push_str(text),
            None => {}
        }
    }

    #[inline(always)]
    fn close(&mut self, _: &str, _: usize) -> Result<()> {
        let element = self.open.pop().ok_or_else(Error::changed_input)?;
        if let Some(start) = element.text_start {
            let written = self.text[start..].trim_ascii_end();
            // XML has only one kind of line end.
            let mended = written
                .contains('\r')
                .then(|| written.replace("\r\n", "\n"));
            let text = mended.as_deref().unwrap_or(written);
            if let Some(mark) = element.list_mark {
                self.lists.add(self.outline, element.node, text, mark);
            } else if let Some(target) = self.columns.targets[element.node]
                && let Some(column) = target.column
            {
                self.records[target.record].set(column + element.shift, &[text.as_bytes()])?;
            }
            self.text.truncate(start);
        }
        match self.record_of[element.node] {
            Some(record) => self.finish_record(record),
            None => Ok(()),
        }
    }
}
