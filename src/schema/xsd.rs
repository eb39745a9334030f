//! Flows in XML.

use std::collections::BTreeMap;

use authgraph_engine::class::Description;
use authgraph_engine::flow::grammar::{AttributeSpec, Shape, Tag};
use authgraph_engine::flow::passed_over_elements;
use quick_xml::escape::escape;

use super::flow::names;

/// The root of a whole `esauth4.xml`. Its attributes are not read.
const SERVER: &str = "esauth-server";

/// nevisAuth's other name for [`Tag::Sessions`].
const COORDINATOR: &str = "SessionCoordinator";

const ANY_ATTRIBUTE: &str = "    <xs:anyAttribute processContents=\"skip\"/>\n";

const UNREAD: &str = r#"  <xs:complexType name="unread" mixed="true">
    <xs:sequence><xs:any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></xs:sequence>
    <xs:anyAttribute processContents="skip"/>
  </xs:complexType>
"#;

pub(crate) fn xsd(classes: &[&Description]) -> String {
    let mut xsd = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xsd += "<xs:schema xmlns:xs=\"http://www.w3.org/2001/XMLSchema\">\n";
    let roots = [SERVER].into_iter().chain(Tag::TOP.iter().map(|tag| tag.name()));
    xsd.extend(roots.map(|name| format!("  {}\n", declare(name, name))));
    xsd += &complex(SERVER, &top_level(), ANY_ATTRIBUTE);
    for &tag in Tag::ALL {
        let children = match tag {
            Tag::Engine => top_level(),
            Tag::Sessions => [top_level(), vec![declare(Tag::Property.name(), "unread")]].concat(),
            _ => tag.children().iter().map(|child| declare(child.name(), child.name())).collect(),
        };
        let mut attributes: String =
            tag.attributes().iter().map(|spec| attribute(tag, spec)).collect();
        if tag == Tag::Sessions {
            attributes += ANY_ATTRIBUTE;
        }
        xsd += &complex(tag.name(), &children, &attributes);
    }
    xsd += UNREAD;

    let class_names =
        classes.iter().flat_map(|own| names(own).map(|name| (name, own.summary.into())));
    xsd += &suggestions("className", class_names.collect());
    let mut properties: BTreeMap<_, String> = BTreeMap::new();
    for class in classes {
        for spec in class.properties.iter().filter(|spec| !spec.name.contains('*')) {
            *properties.entry(spec.name).or_default() += &format!("{}: {} ", class.name, spec.help);
        }
    }
    xsd + &suggestions("propertyName", properties) + "</xs:schema>\n"
}

fn declare(name: &str, kind: &str) -> String {
    format!("<xs:element name=\"{name}\" type=\"{kind}\"/>")
}

fn top_level() -> Vec<String> {
    let read = Tag::TOP.iter().map(|tag| declare(tag.name(), tag.name()));
    let unread = passed_over_elements().map(|name| declare(name, "unread"));
    read.chain([declare(COORDINATOR, Tag::Sessions.name())]).chain(unread).collect()
}

fn complex(name: &str, children: &[String], attributes: &str) -> String {
    let children: String = children.iter().map(|child| format!("      {child}\n")).collect();
    let content = if children.is_empty() {
        String::new()
    } else {
        format!(
            "    <xs:choice minOccurs=\"0\" maxOccurs=\"unbounded\">\n{children}    </xs:choice>\n"
        )
    };
    format!("  <xs:complexType name=\"{name}\">\n{content}{attributes}  </xs:complexType>\n")
}

fn attribute(tag: Tag, spec: &AttributeSpec) -> String {
    let words = |words: &[&str]| {
        let each = words.iter().map(|word| format!("        <xs:enumeration value=\"{word}\"/>\n"));
        format!(
            "      <xs:simpleType><xs:restriction base=\"xs:token\">\n{}      \
             </xs:restriction></xs:simpleType>\n",
            each.collect::<String>()
        )
    };
    let (kind, inline) = match (tag, spec.name, spec.shape) {
        (Tag::State, "class", _) => (" type=\"className\"", String::new()),
        (Tag::Property, "name", _) => (" type=\"propertyName\"", String::new()),
        (.., Shape::Number) => (" type=\"xs:nonNegativeInteger\"", String::new()),
        (.., Shape::Flag) => ("", words(&["true", "false"])),
        (.., Shape::Word(known)) => ("", words(known)),
        _ => (" type=\"xs:string\"", String::new()),
    };
    // XSD 1.0 cannot ask for one of two.
    let usage = if spec.required && spec.alias.is_none() { " use=\"required\"" } else { "" };
    let help = annotation(spec.help);
    let declare = |name| {
        format!(
            "    <xs:attribute name=\"{name}\"{kind}{usage}>\n      {help}\n{inline}    \
             </xs:attribute>\n"
        )
    };
    [spec.name].into_iter().chain(spec.alias).map(declare).collect()
}

/// Any text, for which an editor offers these words.
fn suggestions(name: &str, words: BTreeMap<&str, String>) -> String {
    let word = |(word, help): (&str, String)| {
        let (word, help) = (escape(word), annotation(help.trim_end()));
        format!("      <xs:enumeration value=\"{word}\">{help}</xs:enumeration>\n")
    };
    format!(
        "  <xs:simpleType name=\"{name}\">\n    \
         <xs:union memberTypes=\"xs:string\"><xs:simpleType><xs:restriction base=\"xs:string\">\n\
         {}    </xs:restriction></xs:simpleType></xs:union>\n  </xs:simpleType>\n",
        words.into_iter().map(word).collect::<String>()
    )
}

fn annotation(help: &str) -> String {
    format!("<xs:annotation><xs:documentation>{}</xs:documentation></xs:annotation>", escape(help))
}
