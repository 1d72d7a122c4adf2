//! Users' text in XML.

/// Text that is safe in an element or an attribute. XML has no way to write control characters.
pub(crate) fn escape(text: &str) -> String {
    let printable = text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    );
    quick_xml::escape::escape(printable).into_owned()
}
