//! Users' text, kept as text.

use crate::text::printable;

/// Text that is safe in HTML and SVG, between tags and in quoted attributes.
pub fn escape(text: &str) -> String {
    let marks = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
        ('\u{fffe}', ""),
        ('\u{ffff}', ""),
    ];
    marks.iter().fold(printable(text), |text, (mark, entity)| text.replace(*mark, entity))
}
