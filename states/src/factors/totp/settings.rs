//! The properties that give a key its shape.

use authgraph_engine::class::{Kind, Looser, Properties, PropertySpec};
use authgraph_engine::source::Diagnostic;
use authgraph_services::identity::{Algorithm, Shape};

/// An enrolled key keeps the shape that it was enrolled with.
pub(super) fn shape_properties() -> [PropertySpec; 3] {
    let (spec, number) = (PropertySpec::new, |min, max| Kind::Number { min, max });
    [
        spec(
            "digits",
            number(6, 8),
            "The length of a code, for a key that this state names or makes.",
        )
        .default("6")
        .looser(Looser::Lower),
        spec("period", number(15, 300), "The seconds of one step, for such a key.")
            .default("30")
            .looser(Looser::Higher),
        spec("algorithm", Kind::Choice(&Algorithm::NAMES), "The hash, for such a key.")
            .default("SHA1"),
    ]
}

pub(super) fn shape(properties: &Properties) -> Result<Shape, Diagnostic> {
    let algorithm = properties.require("algorithm")?;
    Ok(Shape {
        algorithm: Algorithm::named(algorithm.text())
            .ok_or_else(|| algorithm.invalid("unknown"))?,
        digits: properties.number("digits")? as u8,
        period: properties.number("period")? as u32,
    })
}
