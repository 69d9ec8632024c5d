//! A catalogue once it is read: its items, their data, and the model that they follow.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use super::keys;
use super::loader::Loader;
use super::mentions::{Mentions, insert, table_at, used_names};
use super::series::ItemData;
use super::source::Source;
use super::split::{ItemColumns, Split};
use super::troubles::{Trouble, count_and_name, gathered, label};
use crate::control::{ControlMethod, MethodInfo, MethodKind};
use crate::data::file::{Dialect, ItemKey, ItemRequest, ItemRow, ItemTable, NamedBytes};
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::scenario::document::{Node, Value};
use crate::scenario::item::Item;
use crate::scenario::samples::{Files, conditions, dialect};
use crate::scenario::{horizon, syntax};
use crate::text::excerpt;

/// An item that has all that it needs.
#[derive(Debug, Clone)]
pub struct Member {
    pub key: ItemKey,
    /// Its values in the columns that stand for numbers, and in those that name groups.
    pub numbers: Vec<f64>,
    pub groups: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Catalogue {
    pub key_names: Vec<String>,
    /// In the order of their keys, so that no result depends on the order of a file's rows.
    pub members: Vec<Member>,
    /// The items that are left out.
    pub troubles: Vec<Trouble>,
    /// With the replayed stages, if there are any.
    pub data: ItemData,
    /// All of `data` and no more, where there is a replay.
    untried: Option<ItemData>,
    pub methods: Vec<MethodInfo>,
    /// `None` if it is infinite.
    pub horizon: Option<usize>,
    pub period: Option<usize>,
    pub gap: f64,
    pub segments: usize,
    pub number_names: Vec<String>,
    pub group_names: Vec<String>,
    pub(super) split: Split,
    /// The keys that the scenario knows of, whether or not it keeps them.
    pub(super) known: HashSet<ItemKey>,
    pub(super) document: Node,
}

fn is_separate(method: &MethodInfo, split: &Split) -> bool {
    let can_share = ["scenario", "nominal", "hindsight"].contains(&method.name.as_str());
    method.kind != MethodKind::Rule && method.name != "auto" && !(can_share && split.shared.is_some())
}

/// Numbers by their value, and then texts.
fn key_order(left: &ItemKey, right: &ItemKey) -> Ordering {
    let number = |cell: &String| cell.parse::<u128>().unwrap_or(u128::MAX);
    left.iter().map(|cell| (number(cell), cell)).cmp(right.iter().map(|cell| (number(cell), cell)))
}

/// The names of some item columns, and their labels in the file.
type ColumnNames = (Vec<String>, Vec<String>);

/// Those that stand for numbers, and those that name groups. A key column can name a group as it is.
fn column_names(root: &Item, keys: &[String], notes: &mut Vec<String>) -> Result<[ColumnNames; 2]> {
    let (items, [numbers, groups]) = (root.require("items")?, used_names(root.node));
    let mut found = [ColumnNames::default(), ColumnNames::default()];
    for column in items.entries_of("columns")? {
        let tables = ["parameters", "states", "controls", "disturbances", "inputs"];
        if !syntax::is_name(column.key)
            || tables.iter().any(|table| root.find(&[table, column.key]).is_some())
        {
            return Err(
                column.key_error("this has to be a name of letters, digits and `_` that nothing else has")
            );
        }
        for (found, _) in
            found.iter_mut().zip([&numbers, &groups]).filter(|(_, used)| used.contains(column.key))
        {
            found.extend([(column.key.into(), column.label()?)]);
        }
        if !numbers.contains(column.key) && !groups.contains(column.key) {
            notes.push(format!("`{}` is never used", column.path));
        }
    }
    let is_group = |key: &&String| groups.contains(key.as_str()) && items.find(&["columns", key]).is_none();
    found[1].extend(keys.iter().filter(is_group).map(|key| (key.clone(), key.clone())));
    Ok(found)
}

/// `simulation.data`, laid over `data`. With a file of its own, it does not take the keys on how that one is written.
fn replay_source(
    root: &Item,
    trained: &Source,
    keys: &[String],
    files: &mut Files,
    notes: &mut Vec<String>,
) -> Result<Option<Source>> {
    let Some(own) = root.find(&["simulation", "data"]) else { return Ok(None) };
    if own.entries()?.iter().all(|entry| entry.key == "dates") {
        return trained.with_dates(&own).map(Some);
    }
    let mut merged = root.require("data")?.node.clone();
    let of_file = ["layout", "sheet", "delimiter", "decimal", "thousands", "encoding"];
    merged
        .entries_mut()
        .retain(|key, _| key != "dates" && !(own.get("file").is_some() && of_file.contains(&key.as_str())));
    merged
        .entries_mut()
        .extend(own.node.table().into_iter().flatten().map(|(key, entry)| (key.clone(), entry.clone())));
    Source::open(
        root,
        &Item { node: &merged, ..own.clone() },
        keys,
        None,
        Some(&trained.main.precedent),
        files,
        notes,
    )
    .map(Some)
}

/// Each key once, with what is wrong with its row.
fn members(mut rows: Vec<ItemRow>, names: [&[String]; 2]) -> (Vec<Member>, Vec<Option<Trouble>>) {
    rows.sort_by(|left, right| key_order(&left.key, &right.key));
    let member = |same: &[ItemRow]| {
        let ItemRow { key, numbers, groups, place } = &same[0];
        let errors = numbers
            .iter()
            .map(|cell| cell.as_ref().err())
            .chain(groups.iter().map(|cell| cell.as_ref().err()));
        let unusable = errors
            .zip(names.concat())
            .find_map(|(error, name)| Some(Trouble::new(key, format!("no usable `{name}`"), error?)));
        let repeated = same.get(1).map(|second| {
            Trouble::new(
                key,
                "a repeated key",
                &Error::Input(format!("{place} has the same key as {}", second.place)),
            )
        });
        let numbers = numbers.iter().map(|cell| cell.clone().unwrap_or(f64::NAN)).collect();
        let groups = groups.iter().map(|cell| cell.clone().unwrap_or_default()).collect();
        (Member { key: key.clone(), numbers, groups }, repeated.or(unusable))
    };
    rows.chunk_by(|left, right| left.key == right.key).map(member).unzip()
}

/// The keys that a file has, and the table of items has not.
pub(super) fn strangers(source: &Source, known: &HashSet<ItemKey>, table: &str) -> Vec<Trouble> {
    let mut keys: Vec<&ItemKey> = source.main.keys().filter(|key| !known.contains(*key)).collect();
    keys.sort_by(|left, right| key_order(left, right));
    let cause = format!("rows in {} but none in {table}", source.main.name());
    let remedy =
        Error::Input("keys are compared as text, so `007` is not `7`; `data.where` leaves rows out".into());
    keys.into_iter().map(|key| Trouble::new(key, &cause, &remedy)).collect()
}

impl Catalogue {
    pub(in crate::scenario) fn read(
        root: &Item,
        known: &[ControlMethod],
        files: &mut Files,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let methods = keys::methods(root, known)?;
        keys::check(root)?;
        let key_names = root.optional("items", |items| {
            items.require("key")?.one_or_more()?.iter().map(Item::label).collect()
        })?;
        let (key_names, mut document): (Vec<String>, _) =
            (key_names.unwrap_or_default(), horizon::without_final_cost(root, notes).into_owned());
        ["items", "parameters"].into_iter().for_each(|key| _ = table_at(&mut document, key));
        let root = &Item::root(&document);
        let (items, data) = (root.require("items")?, root.require("data")?);
        let [(number_names, numbers), (group_names, groups)] = column_names(root, &key_names, notes)?;
        let training = Source::open(root, &data, &key_names, None, None, files, notes)?;
        let replay = replay_source(root, &training, &key_names, files, notes)?;
        let table = {
            let own = items.get("file").is_some();
            let (holder, mut filter) = (if own { &items } else { &data }, conditions(&items)?);
            filter.extend(if own { Vec::new() } else { conditions(&data)? });
            if let Some(columns) = items.get("columns").filter(|_| !own) {
                return Err(columns.key_error("these are columns of `items.file`, which is missing"));
            }
            let (file, dialect): (NamedBytes, Dialect) =
                (files.read(&holder.require("file")?)?, dialect(holder)?);
            let request = ItemRequest {
                keys: &key_names,
                numbers: &numbers,
                groups: &groups,
                filter: &filter,
                dialect: &dialect,
                has_series: !own,
            };
            ItemTable::read(&file, &request, notes)?
        };
        let (members, mut troubles) = members(table.rows, [&number_names, &group_names]);
        let keys: Vec<ItemKey> = members.iter().map(|member| member.key.clone()).collect();
        let known: HashSet<ItemKey> = keys.iter().cloned().chain(table.excluded).collect();
        let mut loader = Loader { keys: &keys, troubles: &mut troubles, notes };
        let mut item_data = loader.train(root, &training, replay.as_ref())?;
        replay.iter().try_for_each(|replay| loader.follow(replay, &mut item_data, false))?;
        let mut loader = Loader { keys: &keys, troubles: &mut troubles, notes: &mut Vec::new() };
        let mut untried = replay.as_ref().map(|_| loader.train(root, &training, None)).transpose()?;
        let is_kept: Vec<bool> = troubles.iter().map(Option::is_none).collect();
        let mut troubles: Vec<Trouble> = troubles.into_iter().flatten().collect();
        troubles.extend(strangers(&training, &known, &table.name));
        let known_too: HashSet<ItemKey> = known.iter().chain(training.main.keys()).cloned().collect();
        troubles.extend(replay.iter().flat_map(|replay| strangers(replay, &known_too, &table.name)));
        for quantity in untried
            .iter_mut()
            .chain([&mut item_data])
            .flat_map(|data| &mut data.quantities)
            .filter(|quantity| !quantity.is_shared)
        {
            let mut is_kept = is_kept.iter();
            quantity.series.retain(|_| is_kept.next() == Some(&true));
        }
        let members: Vec<Member> = members
            .into_iter()
            .zip(is_kept)
            .filter_map(|(member, is_kept)| is_kept.then_some(member))
            .collect();
        let with_rows: HashSet<&ItemKey> = training.main.keys().collect();
        if !members.iter().any(|member| with_rows.contains(&member.key)) {
            let messages: Vec<String> = gathered(&troubles).iter().map(Error::to_string).collect();
            return Err(Error::Input(
                format!("no item with data is left\n{}", messages.join("\n")).trim().into(),
            ));
        }
        notes.extend(data_notes(&members, &item_data));
        let columns = ItemColumns {
            numbers: &number_names,
            groups: &group_names,
            items: members.iter().map(|member| (&member.numbers[..], &member.groups[..])).collect(),
        };
        let rules = methods.iter().filter(|method| method.kind == MethodKind::Rule);
        let split = Split::new(root, &columns, &Vec::from_iter(rules.map(|rule| rule.name.as_str())))?;
        let separate = methods.iter().find(|method| is_separate(method, &split));
        keys::check_readers(root, separate, notes)?;
        if let Some(method) = separate.filter(|_| split.shared.is_some()) {
            refuse!(
                "policy.methods: `{}` takes each item by itself, and these share a constraint, a variable or a cost; `auto`, `scenario`, `nominal` and `hindsight` can plan that",
                method.name
            );
        }
        let gap = |item: Item| match item.number()? {
            gap @ 0.0..=0.99 => Ok(gap),
            _ => Err(item.error("must be from 0 to 0.99")),
        };
        let stages = |item: Item| item.integer(1..=limits::WINDOWED_HORIZON);
        let catalogue = Self {
            horizon: (!horizon::is_infinite(root)).then(|| stages(root.require("horizon")?)).transpose()?,
            period: data.get("period").map(stages).transpose()?,
            gap: root.find(&["solver", "gap"]).map_or(Ok(crate::formulation::Options::default().gap), gap)?,
            segments: keys::segments(root)?,
            data: item_data,
            untried,
            key_names,
            members,
            troubles,
            methods,
            number_names,
            group_names,
            split,
            known: known_too,
            document: document.clone(),
        };
        catalogue.check_key_names(root).map(|()| catalogue)
    }

    fn check_key_names(&self, root: &Item) -> Result<()> {
        let taken = ["method", "segments", "simulation", "stage", "cost", "violation", "status"];
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for key in &self.key_names {
            let is_variable = ["states", "controls", "disturbances", "measures"]
                .iter()
                .any(|table| root.find(&[table, key]).is_some());
            let count = counts.entry(key).and_modify(|count| *count += 1).or_insert(1);
            if is_variable || taken.contains(&key.as_str()) || *count > 1 {
                let message = format!("`{}` is also the name of another column of the results", excerpt(key));
                return Err(root.require("items")?.require("key")?.error(message));
            }
        }
        Ok(())
    }

    /// The names of the disturbances, the controls and the states, shared or not.
    pub fn variables(&self) -> [Vec<String>; 3] {
        let names = |table| {
            self.document.find(&[table]).and_then(Node::table).into_iter().flat_map(|all| all.keys().cloned())
        };
        ["disturbances", "controls", "states"].map(|table| names(table).collect())
    }

    pub fn shared_names(&self) -> HashSet<&str> {
        let root = Item::root(&self.document);
        let all = ["disturbances", "controls", "states"]
            .into_iter()
            .flat_map(|table| root.entries_of(table).unwrap_or_default());
        all.filter(|variable| keys::is_shared(variable) == Ok(true)).map(|variable| variable.key).collect()
    }

    /// What a real run learns from.
    pub fn trained(&self) -> &ItemData {
        self.untried.as_ref().unwrap_or(&self.data)
    }

    /// Whether a method takes each item by itself.
    pub fn is_separate(&self, method: &MethodInfo) -> bool {
        is_separate(method, &self.split)
    }

    /// The keys of one member's model, with its columns as parameters.
    pub(super) fn item_document(&self, item: usize) -> Node {
        let mut document = self.split.item.clone();
        for (name, &value) in self.number_names.iter().zip(&self.members[item].numbers) {
            insert(table_at(&mut document, "parameters"), name, Value::Float(value));
        }
        document
    }

    pub fn is_coupled(&self) -> bool {
        let rules = self.split.item.find(&["rules"]).map(Mentions::of);
        self.split.shared.is_some() || rules.is_some_and(|rules| !rules.totals.is_empty())
    }
}

/// Warnings on new items, and on replayed stages in which the shelf was empty.
fn data_notes(members: &[Member], data: &ItemData) -> Vec<String> {
    let mut notes = Vec::new();
    for quantity in data.disturbances().filter(|quantity| !quantity.is_shared) {
        let named = |holds: &dyn Fn(&crate::data::ItemSeries) -> bool| {
            let items = members.iter().zip(&quantity.series).filter(|(_, series)| holds(series));
            Some(Vec::from_iter(items.map(|(member, _)| label(&member.key))))
                .filter(|all| !all.is_empty())
                .map(count_and_name)
        };
        if let Some(items) = named(&|series| (0..data.trained).all(|stage| series.evidence(stage).is_nan())) {
            notes.push(format!("`{}` has no history for {items}; `auto` starts from what other items sold in their first stages", quantity.name));
        }
        if let Some(items) = named(&|series| series.is_censored[data.trained..].contains(&true)) {
            notes.push(format!(
                "the replay takes the sales of {items} for their `{}`, even in stages that were out of stock",
                quantity.name
            ));
        }
    }
    notes
}
