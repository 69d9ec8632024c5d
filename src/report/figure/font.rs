//! What the font of a PNG cannot show. An SVG holds its text, for the viewer to draw.

use ab_glyph::{Font, FontRef};
use indexmap::IndexSet;

use super::marks::{Figure, Mark};
use crate::text::{excerpt, printable};

/// The font has Hebrew, Arabic and N'Ko letters, but plotters sets them unjoined and from left to right.
const RIGHT_TO_LEFT: std::ops::RangeInclusive<char> = '\u{590}'..='\u{8ff}';

impl Figure {
    fn texts(&self) -> Vec<&String> {
        let mut texts = vec![&self.title, &self.caption];
        texts.extend(self.legend.iter().map(|(name, _)| name));
        for panel in &self.panels {
            texts.extend([&panel.title, &panel.x.label, &panel.y.label]);
            texts.extend(panel.x.categories.iter().chain(&panel.y.categories));
            texts.extend(panel.marks.iter().filter_map(|(_, mark)| match mark {
                Mark::Label { text, .. } => Some(text),
                _ => None,
            }));
        }
        texts
    }

    /// The letters that its PNG cannot show.
    pub(super) fn missing_letters(&self) -> String {
        let font = FontRef::try_from_slice(dejavu::sans::regular());
        let is_missing = |&letter: &char| {
            !letter.is_whitespace()
                && (RIGHT_TO_LEFT.contains(&letter)
                    || font.as_ref().is_ok_and(|font| font.glyph_id(letter).0 == 0))
        };
        let text: String = self.texts().into_iter().map(|text| printable(text)).collect();
        text.chars().filter(is_missing).collect::<IndexSet<char>>().into_iter().collect()
    }

    /// A warning if the figure, saved under this name, has letters that its PNG cannot show.
    pub fn font_warning(&self, name: &str) -> Option<String> {
        let letters = self.missing_letters();
        (!letters.is_empty()).then(|| {
            format!(
                "the font of {name}.png cannot show the letters `{}`; {name}.svg has them",
                excerpt(&letters)
            )
        })
    }
}
