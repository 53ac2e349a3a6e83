//! Tells XML and HTML from each other, and from text that only starts with a bracket, as `<DATE>,<OPEN>` does.

/// Elements that only a web page starts with.
const PAGE_STARTS: [&str; 3] = ["html", "head", "body"];
/// Elements that a part of a page starts with, and so may a Markdown document.
const PAGE_PARTS: &str = "a article b br caption center div em font form h1 h2 h3 h4 h5 h6 header hr i img main nav p picture pre \
    script section span strong style tbody thead tr u";
/// Likewise, but XML vocabularies have these too.
const SHARED_NAMES: [&str; 4] = ["link", "meta", "table", "title"];

/// A kind of text that is made of tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Markup {
    Xml,
    Html,
    /// The XML that Excel 2003 saves a workbook as.
    Spreadsheet,
}

/// What stands before a text's first element.
#[derive(Default)]
struct Prolog<'a> {
    /// It has a declaration or a document type, which no other kind of text has.
    is_declared: bool,
    is_of_page: bool,
    rest: &'a str,
}

impl Prolog<'_> {
    /// `text` is in lower case.
    fn of(text: &str) -> Prolog<'_> {
        let mut prolog = Prolog {
            rest: text.trim_start_matches('\u{feff}').trim_start(),
            ..Prolog::default()
        };
        loop {
            let rest = prolog.rest;
            let closing = if rest.starts_with("<!--") {
                "-->"
            } else if rest.starts_with("<?") || rest.starts_with("<!") {
                prolog.is_declared |= rest.starts_with("<?xml") || rest.starts_with("<!doctype");
                prolog.is_of_page |= rest
                    .strip_prefix("<!doctype")
                    .is_some_and(|kind| kind.trim_start().starts_with("html"));
                ">"
            } else {
                return prolog;
            };
            prolog.rest = rest
                .split_once(closing)
                .map_or("", |(_, after)| after.trim_start());
        }
    }
}

/// The kind of a text, by its start.
pub fn markup_of(start: &str) -> Option<Markup> {
    let start = start.to_ascii_lowercase();
    let Prolog {
        is_declared,
        is_of_page,
        rest,
    } = Prolog::of(&start);
    let first_tag = rest.strip_prefix('<').unwrap_or_default();
    let name = first_tag
        .split(|mark: char| mark.is_whitespace() || "/>".contains(mark))
        .next()
        .unwrap_or_default();
    let has_cells = ["<td>", "<td ", "<th>", "<th "]
        .iter()
        .any(|tag| rest.contains(tag));
    let is_page_part = PAGE_PARTS.split(' ').any(|part| part == name);
    let is_page = is_of_page || PAGE_STARTS.contains(&name);
    if is_page
        || has_cells && (is_page_part || SHARED_NAMES.contains(&name)) && !is_cell_of_a_row(rest)
    {
        return Some(Markup::Html);
    }
    if name.rsplit(':').next() == Some("workbook")
        && rest.contains("urn:schemas-microsoft-com:office:spreadsheet")
    {
        return Some(Markup::Spreadsheet);
    }
    let is_name = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
    let holds_tags = first_tag.split_once('>').is_some_and(|(tag, after)| {
        let after = after.trim_start();
        after.starts_with('<') || after.is_empty() && tag.ends_with('/')
    });
    let closes_tags = rest.contains("</") || rest.contains("/>");
    let is_markdown = is_page_part && rest.contains("\n|");
    (is_declared || is_name && holds_tags && closes_tags && !is_markdown && !is_cell_of_a_row(rest))
        .then_some(Markup::Xml)
}

/// Whether the first line has a separator right after an end tag, and does not end in a tag.
fn is_cell_of_a_row(text: &str) -> bool {
    let line = text.lines().next().unwrap_or_default().trim_end();
    let has_more_lines = line.len() < text.trim_end().len();
    let after_tags = line.rsplit('>').next().unwrap_or_default();
    has_more_lines && after_tags.starts_with([',', ';', '\t', '|'])
}

/// The label in `encoding="…"` of XML or `charset=…` of HTML.
#[cfg(any(feature = "html", feature = "xml"))]
pub fn declared_encoding(start: &str, markup: Markup) -> Option<&str> {
    let declaration = start
        .trim_start()
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split_once('>'));
    let in_declaration = declaration
        .and_then(|(inside, _)| inside.split_once("encoding"))
        .map(|(_, after)| after);
    let in_page = || {
        let lower = start.to_ascii_lowercase();
        let mut tags = lower.match_indices("<meta").map(|(at, _)| at);
        let at = tags.find_map(|at| Some(at + lower[at..].split('>').next()?.find("charset")?))?;
        Some(&start[at + "charset".len()..])
    };
    let after = in_declaration.or_else(|| in_page().filter(|_| markup == Markup::Html))?;
    let label = after.trim_start_matches([' ', '=', '"', '\'']);
    label.split([' ', '"', '\'', ';', '>', '/', '?']).next()
}
