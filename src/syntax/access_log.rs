//! Access logs of web servers and load balancers, whose fields are known by their places.

use std::ops::Range;

use super::fields::{Fields, scanned_fields, spaced_fields};
use super::lines::{LineKind, LineSyntax};
use crate::kernel::fields::{Enclosing, Span};
use crate::parse::reference::CatalogueMatch;
use crate::table::account::PartKind;

/// One producer's fields. Those of its later versions that are not listed are numbered.
pub struct LogLayout {
    pub names: &'static str,
    /// The positions of the timestamp, and of the request in quotes.
    pub time: usize,
    request: usize,
}

pub const LAYOUTS: [LogLayout; 5] = [
    LogLayout {
        names: "host ident user time request status bytes referer user_agent",
        time: 3,
        request: 4,
    },
    LogLayout {
        names: "virtual_host host ident user time request status bytes referer user_agent",
        time: 4,
        request: 5,
    },
    LogLayout {
        names: "time elb client backend request_processing_time backend_processing_time response_processing_time elb_status_code \
            backend_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol",
        time: 0,
        request: 11,
    },
    LogLayout {
        names: "type time elb client target request_processing_time target_processing_time response_processing_time elb_status_code \
            target_status_code received_bytes sent_bytes request user_agent ssl_cipher ssl_protocol target_group_arn trace_id domain_name \
            chosen_cert_arn matched_rule_priority request_creation_time actions_executed redirect_url error_reason",
        time: 1,
        request: 12,
    },
    LogLayout {
        names: "bucket_owner bucket time remote_ip requester request_id operation key request status error_code bytes_sent object_size \
            total_time turn_around_time referer user_agent version_id",
        time: 2,
        request: 8,
    },
];

impl LogLayout {
    /// Servers write a user's name as it is, spaces and all. It ends where the time and the request start.
    fn join_user(&self, line: &str, cells: &mut Vec<Range<usize>>) {
        let starts_with = |at: usize, mark: char| {
            cells
                .get(at)
                .is_some_and(|cell| line[cell.clone()].starts_with(mark))
        };
        let is_usual = starts_with(self.time + 1, '"') || starts_with(self.time + 1, '-');
        if is_usual || !self.names.contains(" user time ") || starts_with(self.time - 1, '-') {
            return;
        }
        if let Some(time) =
            (self.time..cells.len()).find(|at| starts_with(*at, '[') && starts_with(at + 1, '"'))
        {
            cells[self.time - 1].end = cells[time - 1].end;
            cells.drain(self.time..time);
        }
    }

    pub fn fits(&self, line: &str) -> bool {
        let fields: Vec<&str> = spaced_fields(line, true)
            .take(self.request + 1)
            .map(|field| &line[field])
            .collect();
        fields.get(self.request).is_some_and(|request| {
            request.starts_with('"') || *request == "-" && fields[self.time].starts_with('[')
        }) && fields[self.time].contains(':')
            && CatalogueMatch::is_timestamp(fields[self.time].trim_matches(['[', ']']))
            && (fields[self.time].starts_with('[') || fields[self.time + 2].contains(':'))
    }

    fn make_cells(
        &self,
        line: &str,
        fields: impl Fields,
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        if line.starts_with('#') {
            return LineKind::Aside(PartKind::Comment);
        }
        cells.extend(fields);
        self.join_user(line, cells);
        if !cells
            .get(self.request)
            .is_some_and(|request| line[request.clone()].starts_with(['"', '-']))
        {
            return LineKind::Bad("it is no line of this access log");
        }
        let time = &mut cells[self.time];
        if line[time.clone()].starts_with('[') && line[time.clone()].ends_with(']') {
            *time = time.start + 1..time.end - 1;
        }
        LineKind::Row
    }
}

impl LineSyntax for &LogLayout {
    fn split(&self, line: &str, cells: &mut Vec<Range<usize>>) -> LineKind {
        self.make_cells(line, spaced_fields(line, true), cells)
    }

    fn enclosing(&self) -> Enclosing {
        Enclosing::QuotesAndBrackets
    }

    fn split_scanned(
        &self,
        line: &str,
        fields: &[Span],
        cells: &mut Vec<Range<usize>>,
    ) -> LineKind {
        self.make_cells(line, scanned_fields(fields), cells)
    }
}
