//! XRDS documents, as far as EAUT uses them.

use askama::Template;
use roxmltree::{Document, Node, ParsingOptions};

use crate::discovery::html::decode_xml;
use crate::values::{Issuer, text};

pub const LARGEST_DOCUMENT: usize = 64 * 1024;
const NAMESPACE: &str = "xri://$xrd*($v*2.0)";
const TEMPLATE: &str = "http://specs.eaut.org/1.0/template";
const MAPPING: &str = "http://specs.eaut.org/1.0/mapping";
/// The parser recurses, so this also keeps nesting from overflowing its stack.
const MOST_NODES: u32 = 1_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Service {
    Template(String),
    Mapping(String),
}

/// The EAUT services of the last `XRD`, by priority.
pub fn parse(bytes: &[u8]) -> Result<Vec<Service>, &'static str> {
    let xml = decode_xml(bytes);
    // With no DTD there are no entities to expand or to fetch.
    let options = ParsingOptions { allow_dtd: false, nodes_limit: MOST_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text::trim(&xml), options).map_err(|error| match error {
        roxmltree::Error::DtdDetected => "it has a DTD, which we do not read",
        roxmltree::Error::NodesLimitReached => "it has too many elements",
        _ => "it is not well-formed XML",
    })?;
    let xrd = by_name(document.root_element(), "XRD").last().ok_or("it has no XRD element")?;
    let mut services = Vec::new();
    for service in by_priority(xrd, "Service") {
        let is = |kind| by_name(service, "Type").any(|element| content(element) == kind);
        let uris = by_priority(service, "URI").map(content);
        if is(TEMPLATE) {
            services.extend(uris.map(Service::Template));
        } else if is(MAPPING) {
            services.extend(uris.map(Service::Mapping));
        }
    }
    if services.is_empty() { Err("it has no EAUT service") } else { Ok(services) }
}

/// The namespace is written in either case.
fn by_name<'a>(parent: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    let is_ours =
        |node: &Node| node.tag_name().namespace().is_some_and(|namespace| namespace.eq_ignore_ascii_case(NAMESPACE));
    parent.children().filter(move |node| node.tag_name().name() == name && is_ours(node))
}

/// Lowest first, and those without one last.
fn by_priority<'a>(parent: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    let mut elements: Vec<_> = by_name(parent, name).collect();
    elements.sort_by_key(|element| {
        element.attribute("priority").and_then(|priority| priority.trim().parse().ok()).unwrap_or(u64::MAX)
    });
    elements.into_iter()
}

fn content(element: Node) -> String {
    element.children().filter(Node::is_text).filter_map(|text| text.text()).collect::<String>().trim().to_owned()
}

#[derive(Template)]
#[template(path = "xrds.xml")]
struct OurService {
    uri: String,
}

/// The document that a domain points to, so that its addresses are mapped here.
pub fn document_for_our_service(issuer: &Issuer) -> String {
    OurService { uri: issuer.route("eaut/mapping") }.render().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn xrds(services: &str) -> String {
        format!("<XRDS xmlns='xri://$xrds'><XRD xmlns='xri://$XRD*($v*2.0)'>{services}</XRD></XRDS>")
    }

    fn service(priority: &str, kind: &str, uris: &str) -> String {
        format!("<Service xmlns='{NAMESPACE}' {priority}> <Type>{kind}</Type> {uris} </Service>")
    }

    #[test]
    fn the_services_of_the_drafts_appendix_are_read() {
        let templates = [
            "https://%7Busername%7D.example.com/",
            "https://www.example.com/openid/personas/%7Busername%7D/",
            "https://www.example.com/",
        ];
        let read = |kind, uri| parse(xrds(&service("", kind, &format!("<URI>{uri}</URI>"))).as_bytes()).unwrap();
        for uri in templates {
            assert_eq!(read(TEMPLATE, uri), [Service::Template(uri.into())]);
        }
        assert_eq!(
            read(MAPPING, "https://example.com/eaut_mapping/"),
            [Service::Mapping("https://example.com/eaut_mapping/".into())]
        );
    }

    #[test]
    fn the_last_xrd_counts_by_rising_priority() {
        let services = [
            service("", TEMPLATE, "<URI>d</URI>"),
            service("priority='10'", MAPPING, "<URI>c</URI><URI priority='3'> b&amp; </URI>"),
            service("priority='0'", "http://openid.net/signon/1.0", "<URI>no</URI>"),
            service("priority='9'", TEMPLATE, "<URI>å</URI>"),
        ];
        let earlier =
            format!("<XRD xmlns='{NAMESPACE}'>{}</XRD><XRD ", service("priority='0'", TEMPLATE, "<URI>no</URI>"));
        let xml = format!(
            "<?xml version='1.0' encoding='ISO-8859-1'?>{}",
            xrds(&services.concat()).replace("<XRD ", &earlier)
        );
        let expected = [
            Service::Template("å".into()),
            Service::Mapping("b&".into()),
            Service::Mapping("c".into()),
            Service::Template("d".into()),
        ];
        assert_eq!(parse(&encoding_rs::WINDOWS_1252.encode(&xml).0).unwrap(), expected);
    }

    #[test]
    fn entities_and_deep_nesting_are_refused() {
        let entity = format!(
            "<!DOCTYPE XRDS [<!ENTITY e SYSTEM 'file:///etc/hostname'>]>{}",
            xrds(&service("", TEMPLATE, "<URI>&e;</URI>"))
        );
        assert_eq!(parse(entity.as_bytes()), Err("it has a DTD, which we do not read"));
        assert_eq!(parse("<a>".repeat(LARGEST_DOCUMENT / 3).as_bytes()), Err("it has too many elements"));
    }

    #[test]
    fn our_own_document_names_our_service() {
        let document = document_for_our_service(&Issuer::parse("https://auth.test/id").unwrap());
        assert_eq!(parse(document.as_bytes()).unwrap(), [Service::Mapping("https://auth.test/id/eaut/mapping".into())]);
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn services_come_out_sorted_and_a_cut_document_gives_none(priorities in prop::collection::vec(0..50u8, 1..6), cut in 0..200usize) {
            let services: String = priorities.iter().map(|n| service(&format!("priority='{n}'"), TEMPLATE, &format!("<URI>{n}</URI>"))).collect();
            let (xml, mut sorted) = (xrds(&services), priorities);
            sorted.sort_unstable();
            prop_assert_eq!(parse(xml.as_bytes()), Ok(sorted.iter().map(|n| Service::Template(n.to_string())).collect()));
            prop_assert!(parse(&xml.as_bytes()[..cut.min(xml.len() - 1)]).is_err());
        }
    }
}
