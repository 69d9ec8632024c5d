//! One pass over the XML of a workbook's part.

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::damage::damaged;
use crate::error::{Result, refuse};
use crate::text::excerpt;

pub enum Markup<'a> {
    Start(StartTag<'a>),
    /// The element's name without its prefix.
    End(&'a str),
    Text(&'a str),
}

pub struct StartTag<'a>(&'a BytesStart<'a>);

impl StartTag<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    /// A `name` without a prefix matches any prefix.
    pub fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.0.attributes();
        let found = (attributes.with_checks(false).map_while(std::result::Result::ok))
            .filter(|each| each.key.as_namespace_binding().is_none())
            .find(|each| each.key.as_ref() == name || each.key.local_name().as_ref() == name)?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).unwrap_or(found.value).into_owned())
    }

    pub fn is(&self, name: &str, values: &[&str]) -> bool {
        self.attribute(name).is_some_and(|value| values.contains(&value.as_str()))
    }

    /// A whole number from 1.
    pub fn count(&self, name: &str) -> Result<Option<usize>> {
        let parse = |text: String| match text.parse::<u32>() {
            Ok(count) if count > 0 => Ok(count as usize),
            _ => refuse!("`{name}` cannot be `{}`", excerpt(&text)),
        };
        self.attribute(name).map(parse).transpose()
    }
}

/// An empty element is visited as a start and an end.
pub fn scan(xml: &[u8], mut visit: impl FnMut(Markup) -> Result<()>) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut depth = 0_usize;
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(tag) => {
                depth += 1;
                visit(Markup::Start(StartTag(&tag)))?;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                visit(Markup::End(tag.local_name().into_inner()))?;
            }
            Event::Text(text) => visit(Markup::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(Markup::Text(&text.xml10_content()))?,
            Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(damaged)? {
                Some(letter) => visit(Markup::Text(letter.encode_utf8(&mut [0; 4])))?,
                None => visit(Markup::Text(
                    resolve_predefined_entity(&entity.xml10_content()).unwrap_or("\u{fffd}"),
                ))?,
            },
            Event::Eof if depth > 0 => refuse!("its XML breaks off"),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
