//! The files of a catalogue's series, and the keys that say how to read them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::mentions::table_at;
use crate::data::file::{FileRequest, KeyedFile, NamedBytes, TimeChoice, TimePrecedent};
use crate::data::time::StageTime;
use crate::error::{Result, refuse};
use crate::scenario::item::Item;
use crate::scenario::samples::{Files, TrajectoryFormat, dates, file_request};

/// The column of the times in the tables that are made from others. No variable can have its name.
pub const TIME: &str = "stage.time";

/// A file that stands in for that of `data`.
#[derive(Clone, Copy)]
pub struct Later<'a> {
    pub file: &'a NamedBytes,
    /// That of an observation, whose columns may have the variables' own names, and whose time is in [`TIME`].
    pub header: Option<&'a [&'a str]>,
}

/// The files of `data`, of `simulation.data` or of `--seen`, and how they are read.
#[derive(Clone)]
pub struct Source {
    pub main: Rc<KeyedFile>,
    pub request: FileRequest,
    keys: Vec<String>,
    /// By disturbance: the column of `in_stock`, and its file if it has its own.
    pub in_stock: HashMap<String, (String, Option<NamedBytes>)>,
    /// The other files that have been opened, by name and column.
    joined: Rc<RefCell<HashMap<[String; 2], Rc<KeyedFile>>>>,
}

fn names<'a>(root: &Item<'a>, table: &str) -> Result<Vec<&'a str>> {
    Ok(root.entries_of(table)?.iter().map(|item| item.key).collect())
}

impl Source {
    /// `trained` is the training file, once that has been read.
    pub fn open(
        root: &Item,
        data: &Item,
        keys: &[String],
        seen: Option<Later>,
        trained: Option<&TimePrecedent>,
        files: &mut Files,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (mut plain, mut in_stock) = (data.node.clone(), HashMap::new());
        plain.entries_mut().shift_remove("layout");
        for column in data.entries_of("columns")? {
            if let Some(entry) = ["where", "difference"].iter().find_map(|key| column.get(key)) {
                return Err(entry.key_error("this key cannot be used with `items`"));
            }
            let Some(flags) = column.get("in_stock") else { continue };
            if root.find(&["disturbances", column.key]).is_none() {
                return Err(flags.key_error("only a disturbance can have `in_stock`"));
            }
            table_at(table_at(&mut plain, "columns"), column.key).entries_mut().shift_remove("in_stock");
            let source = match flags.node.table() {
                None => (flags.label()?, None),
                Some(_) => {
                    flags.allow(&["column", "file"])?;
                    let label = flags.optional("column", Item::label)?.unwrap_or("in_stock".into());
                    (label, flags.optional("file", |file| files.read(file))?)
                }
            };
            in_stock.insert(column.key.to_string(), source);
        }
        let format = TrajectoryFormat {
            horizon: 1,
            period: None,
            names: &names(root, "disturbances")?,
            inputs: &names(root, "inputs")?,
            supports: &[],
            is_training: trained.is_none(),
            event: None,
            event_labels: &[],
            parameters: &[],
            controls: &names(root, "controls")?,
            states: &names(root, "states")?,
            trained: None,
            precedent: None,
            time_precedent: trained.cloned(),
        };
        let mut request = file_request(&Item { node: &plain, ..data.clone() }, &format, files)?;
        if request.time == TimeChoice::Ignored {
            return Err(data
                .require("time")?
                .error("items are matched by their dates, so they need a column of those"));
        }
        let layouts = [("series", false), ("panel", true)];
        let mut is_panel = data.optional("layout", |item| item.choice(&layouts))?;
        if seen.is_some() {
            (is_panel, request.dates, request.filter, request.dialect) =
                (None, None, Vec::new(), Default::default());
        }
        if let Some(header) = seen.and_then(|seen| seen.header) {
            if header.contains(&"in_stock") {
                in_stock.values_mut().for_each(|(label, _)| *label = "in_stock".into());
            }
            (is_panel, request.time) = (Some(false), TimeChoice::Named(vec![TIME.into()]));
            let all = request.disturbances.iter_mut().chain(&mut request.inputs).chain(&mut request.records);
            all.filter(|wanted| header.contains(&wanted.name.as_str()))
                .for_each(|wanted| wanted.columns = None);
        }
        let Some(first) = request.disturbances.iter().find(|each| each.file.is_none()) else {
            return Err(data.key_error("with `items`, some disturbance has to be in `file`"));
        };
        let file =
            seen.map(|seen| seen.file.clone()).map_or_else(|| files.read(&data.require("file")?), Ok)?;
        let main = Rc::new(KeyedFile::open(&file, keys, first.label(), is_panel, &request, notes)?);
        Ok(Self { main, request, keys: keys.to_vec(), in_stock, joined: Rc::default() })
    }

    /// The same files, with other `dates`.
    pub fn with_dates(&self, data: &Item) -> Result<Self> {
        let request = FileRequest {
            key: data.path.clone(),
            dates: data.optional("dates", dates)?,
            ..self.request.clone()
        };
        Ok(Self { request, ..self.clone() })
    }

    /// The stages of the main file that `dates` picks.
    pub fn chosen(&self, notes: &mut Vec<String>) -> Result<Range<usize>> {
        let (times, key) = (&self.main.times, &self.request.key);
        let Some(dates) = &self.request.dates else { return Ok(0..times.len()) };
        let is_picked = |time: &StageTime| time.calendar.is_within(time.moment, dates);
        let (first, last) = (&times[0], &times[times.len() - 1]);
        let extent = format!("{} runs from {first} to {last}", self.main.name());
        let (Some(start), Some(end)) = (times.iter().position(is_picked), times.iter().rposition(is_picked))
        else {
            refuse!("`{key}.dates` picks no stage: {extent}");
        };
        if is_picked(&last.after(1))
            || first.calendar.is_within(first.calendar.after(first.moment, -1), dates)
        {
            notes.push(format!("`{key}.dates` reaches past the rows: {extent}"));
        }
        Ok(start..end + 1)
    }

    /// The main file, or a column's own. A shared column's own file has no keys.
    pub fn file_of(
        &self,
        file: Option<&NamedBytes>,
        label: &String,
        is_shared: bool,
        notes: &mut Vec<String>,
    ) -> Result<Rc<KeyedFile>> {
        let Some(file) = file else { return Ok(Rc::clone(&self.main)) };
        let name = [file.name.clone(), label.clone()];
        if let Some(opened) = self.joined.borrow().get(&name) {
            return Ok(Rc::clone(opened));
        }
        let request = FileRequest {
            filter: Vec::new(),
            dialect: Default::default(),
            time: TimeChoice::Detected,
            time_precedent: Some(self.main.precedent.clone()),
            ..self.request.clone()
        };
        let opened = Rc::new(KeyedFile::open(
            file,
            if is_shared { &[] } else { &self.keys },
            label,
            None,
            &request,
            notes,
        )?);
        self.joined.borrow_mut().insert(name, Rc::clone(&opened));
        Ok(opened)
    }
}
