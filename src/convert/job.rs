//! Settings bound to inputs: which column is which, and what is asked of each.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::DataType;

use super::filter::Filter;
use super::rules::Rules;
use crate::detect::header::Header;
use crate::error::{Error, Result, quoted};
use crate::settings::{ColumnOptions, ColumnType, OnError, Settings};
use crate::table::{Source, SourceColumn, TextColumn, check_column_count};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    Never,
    Detect,
    /// The user has called it a timestamp column.
    Named,
}

/// A column of the result: the columns of that name in all inputs.
pub struct Column {
    pub name: String,
    pub header: Header,
    pub selection: Selection,
    pub rules: Arc<Rules>,
    /// The input and position of each of its slots.
    pub slots: Vec<(usize, usize)>,
}

impl Column {
    /// Whether numbers and other doubtful shapes in it may be timestamps.
    pub fn is_vouched_for(&self) -> bool {
        self.selection == Selection::Named || self.header.is_time_like()
    }
}

/// One column of one input. The numbers are positions in that input.
pub struct Slot {
    pub column: usize,
    pub rules: Arc<Rules>,
    pub time_column: Option<usize>,
    pub offset_column: Option<usize>,
    pub zone_columns: Vec<usize>,
    pub group_keys: Vec<usize>,
}

pub struct Job {
    pub settings: Settings,
    pub sources: Vec<Source>,
    pub columns: Vec<Column>,
    pub slots: Vec<Vec<Slot>>,
    pub filter: Option<Filter>,
    pub on_bad_record: OnError,
    pub warnings: Vec<String>,
}

/// The general options, split by the columns that they reach.
struct General {
    /// For the columns that `timestampColumn` names, or the first that looks like timestamps.
    chosen: ColumnOptions,
    others: ColumnOptions,
}

impl General {
    fn of(settings: &Settings) -> Result<General> {
        let chosen = settings.column.with_preset_applied()?;
        let r#type = chosen.r#type.filter(|kind| *kind != ColumnType::Time);
        Ok(General {
            others: ColumnOptions { timestamp_format: None, time_column: None, r#type, ..chosen.clone() },
            chosen,
        })
    }

    fn under(&self, own: &ColumnOptions, is_chosen: bool) -> Result<ColumnOptions> {
        let own = own.with_preset_applied()?;
        let mut general =
            if is_chosen && own.r#type != Some(ColumnType::Time) { self.chosen.clone() } else { self.others.clone() };
        // What is said of one column outranks general settings that would contradict it.
        if own.timestamp_format.is_some() {
            general.date_order = None;
        }
        if matches!(own.r#type, Some(ColumnType::Date | ColumnType::Time)) {
            let (offsets, offset_column, time_zone_columns, time_zone_tree, furthest_ahead_of, shadows) =
                Default::default();
            general = ColumnOptions {
                offsets,
                offset_column,
                time_zone_columns,
                time_zone_tree,
                furthest_ahead_of,
                shadows,
                ..general
            };
        }
        if own.r#type.is_some() {
            general.keep_original = None;
        }
        Ok(own.or(&general))
    }
}

fn fixes_format(options: &ColumnOptions) -> bool {
    options.timestamp_format.as_ref().is_some_and(|texts| !texts.is_empty() && texts != &["auto"])
        || options.r#type == Some(ColumnType::Time)
}

/// Refuses settings that are wrong whatever the data.
pub fn check(settings: &Settings) -> Result<()> {
    let general = General::of(settings)?;
    let mut all = vec![general_rules(settings)?];
    for (name, own) in settings.table.columns.iter().flatten() {
        let rules = Rules::compile(general.under(&own.options, false)?);
        all.push(rules.map_err(|error| {
            error.in_column(name).headed(format!("the settings of column {} are wrong", quoted(name)))
        })?);
    }
    let sets_output =
        |rules: &Rules| rules.options.output_format.is_some() || rules.options.output_time_zone_name.is_some();
    if all.iter().any(sets_output) && !all.iter().any(Rules::prints_text) {
        return Err(Error::settings("outputFormat and outputTimeZoneName need the type text or the shadow iso"));
    }
    Filter::of(settings).map(|_| ())
}

/// A column by its exact name, else by its name in another case, else by its position from 1.
pub fn find_name<'a>(names: impl Iterator<Item = &'a str> + Clone, wanted: &str) -> Option<usize> {
    let loosely = || names.clone().position(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
    let by_position = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|index| *index < names.clone().count());
    names.clone().position(|name| name == wanted).or_else(loosely).or_else(by_position)
}

/// A list of columns, in which `a,b` is two unless a column has that very name.
pub fn split_names<'a, 'b>(names: impl Iterator<Item = &'a str> + Clone, wanted: &'b [String]) -> Vec<&'b str> {
    let parts = |name: &'b String| {
        if !name.contains(',') || find_name(names.clone(), name).is_some() {
            vec![name.as_str()]
        } else {
            name.split(',').collect()
        }
    };
    wanted.iter().flat_map(parts).collect()
}

/// The rules for a timestamp column that has no settings of its own.
pub fn general_rules(settings: &Settings) -> Result<Rules> {
    Rules::compile(General::of(settings)?.chosen)
}

/// Whether the settings speak of "the timestamp column" without naming it.
pub fn needs_first_column(settings: &Settings) -> Result<bool> {
    let general = General::of(settings)?.chosen;
    Ok(settings.table.timestamp_column.is_none() && (fixes_format(&general) || general.time_column.is_some()))
}

impl Job {
    /// `first` is the column meant where [`needs_first_column`]. Without it, all are detected.
    pub fn new(settings: &Settings, sources: Vec<Source>, first: Option<usize>) -> Result<Job> {
        let general = General::of(settings)?;
        let others = Arc::new(Rules::compile(general.others.clone())?);
        let only_chosen = settings.table.timestamp_column.is_some() || first.is_some() && fixes_format(&general.chosen);
        let selection = if only_chosen { Selection::Never } else { Selection::Detect };
        let mut job = Job {
            settings: settings.clone(),
            sources,
            columns: Vec::new(),
            slots: Vec::new(),
            filter: Filter::of(settings)?,
            on_bad_record: others.on_error,
            warnings: Vec::new(),
        };
        job.match_columns(selection, &others)?;

        let mut chosen =
            job.columns_named(settings.table.timestamp_column.as_deref().unwrap_or_default(), "timestampColumn")?;
        chosen.extend(first);
        let chosen_rules = Arc::new(Rules::compile(general.chosen.clone())?);
        for &index in &chosen {
            (job.columns[index].selection, job.columns[index].rules) = (Selection::Named, chosen_rules.clone());
        }
        for (name, own) in settings.table.columns.iter().flatten() {
            let index = job.column_named(name, "columns")?;
            let own = own.options.with_preset_applied()?;
            let column = &mut job.columns[index];
            column.rules = Arc::new(Rules::compile(general.under(&own, chosen.contains(&index))?)?);
            let wants_a_date = own.r#type.is_some_and(|kind| kind != ColumnType::Text)
                || own.output_format.is_some()
                || own.shadows.is_some();
            if own.timestamp_format.is_some() || own.time_column.is_some() || wants_a_date {
                column.selection = Selection::Named;
            } else if column.selection == Selection::Never && settings.table.timestamp_column.is_none() {
                column.selection = Selection::Detect;
            }
        }
        job.bind_slots()?;
        Ok(job)
    }

    /// Columns of different inputs are one if their names are equal, or else differ only in case.
    fn match_columns(&mut self, selection: Selection, rules: &Arc<Rules>) -> Result<()> {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, source) in self.sources.iter().enumerate() {
            for (position, own) in source.columns.iter().enumerate() {
                let namesakes = by_name.entry(own.name.trim().to_lowercase()).or_default();
                let free = || {
                    namesakes
                        .iter()
                        .copied()
                        .filter(|column| self.columns[*column].slots.last().is_none_or(|slot| slot.0 != index))
                };
                let is_unclaimed =
                    |column: &usize| !source.columns.iter().any(|other| other.name == self.columns[*column].name);
                let found =
                    free().find(|column| self.columns[*column].name == own.name).or_else(|| free().find(is_unclaimed));
                let column = found.unwrap_or_else(|| {
                    namesakes.push(self.columns.len());
                    let (name, header) = (own.name.clone(), Header::read(&own.name));
                    self.columns.push(Column { name, header, selection, rules: rules.clone(), slots: Vec::new() });
                    self.columns.len() - 1
                });
                self.columns[column].slots.push((index, position));
            }
        }
        check_column_count(self.columns.len())
    }

    pub fn find_column(&self, name: &str) -> Option<usize> {
        find_name(self.columns.iter().map(|column| column.name.as_str()), name)
    }

    pub fn column_named(&self, name: &str, setting: &str) -> Result<usize> {
        self.find_column(name).ok_or_else(|| {
            let names = || self.columns.iter().map(|column| column.name.as_str());
            let listed: Vec<String> = names().take(20).map(quoted).collect();
            let error = Error::settings(format!("{setting}: there is no column {}", quoted(name))).in_column(name);
            error.suggesting(name, names(), &format!("the columns are {}", listed.join(", ")))
        })
    }

    fn columns_named(&self, names: &[String], setting: &str) -> Result<Vec<usize>> {
        let names = split_names(self.columns.iter().map(|column| column.name.as_str()), names);
        names.into_iter().map(|name| self.column_named(name, setting)).collect()
    }

    fn bind_slots(&mut self) -> Result<()> {
        let mut slots: Vec<Vec<Option<Slot>>> =
            self.sources.iter().map(|source| source.columns.iter().map(|_| None).collect()).collect();
        let mut helpers = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            let options = &column.rules.options;
            let lookup = |setting, names| self.columns_named(names, setting);
            let time = lookup("timeColumn", options.time_column.as_slice())?;
            let offset = lookup("offsetColumn", options.offset_column.as_slice())?;
            let zones = lookup("timeZoneColumns", column.rules.zone_columns())?;
            let groups = lookup("groupKeys", options.group_keys.as_deref().unwrap_or_default())?;
            if time.len().max(offset.len()) > 1 {
                return Err(Error::settings("timeColumn and offsetColumn each take one column"));
            }
            if time.contains(&index) {
                return Err(Error::settings(format!(
                    "timeColumn: column {} cannot be added to itself",
                    quoted(&column.name)
                )));
            }
            helpers.extend(time.iter().chain(&offset).chain(&zones).copied());

            for &(source, position) in &column.slots {
                let file = self.sources[source].name.as_deref();
                let here = |wanted: &[usize]| {
                    let position = |wanted: &usize| {
                        let Column { slots, name, .. } = &self.columns[*wanted];
                        let found = slots.binary_search_by_key(&source, |slot| slot.0).map(|at| slots[at].1);
                        found.map_err(|_| {
                            Error::bad_input(format!("there is no column {}, which the settings need", quoted(name)))
                                .in_file(file)
                        })
                    };
                    wanted.iter().map(position).collect::<Result<Vec<_>>>()
                };
                let own = file.and_then(|file| self.settings.of_file(file)?.table.columns.as_ref()?.get(&column.name));
                let rules = match own {
                    Some(own) => Arc::new(Rules::compile(own.options.clone().or(options))?),
                    None => column.rules.clone(),
                };
                let (time_column, offset_column) = (here(&time)?.pop(), here(&offset)?.pop());
                let (zone_columns, group_keys) = (here(&zones)?, here(&groups)?);
                slots[source][position] =
                    Some(Slot { column: index, rules, time_column, offset_column, zone_columns, group_keys });
            }
        }
        self.slots = slots.into_iter().map(|slots| slots.into_iter().flatten().collect()).collect();
        for helper in helpers {
            if self.columns[helper].selection == Selection::Detect {
                self.columns[helper].selection = Selection::Never;
            }
        }
        Ok(())
    }

    pub fn source_column(&self, (source, position): (usize, usize)) -> &SourceColumn {
        &self.sources[source].columns[position]
    }

    pub fn slot_type(&self, slot: (usize, usize)) -> Option<&DataType> {
        self.source_column(slot).field.as_ref().map(|field| field.data_type())
    }

    /// Whether a slot could hold timestamps as text or as numbers.
    pub fn may_spell_timestamps(&self, slot: (usize, usize)) -> bool {
        let column = &self.columns[self.slots[slot.0][slot.1].column];
        let suits =
            |data_type: &DataType| TextColumn::holds(data_type) || column.is_vouched_for() && data_type.is_numeric();
        column.selection != Selection::Never && self.slot_type(slot).is_none_or(suits)
    }
}
