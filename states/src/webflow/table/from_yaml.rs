//! A table as YAML: by operation, method and result, what follows in the order of its priority.

use authgraph_engine::source::{Diagnostic, Located, Yaml};

use super::{ReadRow, Row, method, operation_name, step_result};
use crate::webflow::words::{Method, Status, StepResult};

pub(super) fn rows(file: &Located) -> Result<Vec<ReadRow>, Diagnostic> {
    let mut rows = Vec::new();
    for (name, methods) in Yaml::parse(file.as_str(), file.span())?.entries()? {
        let name = operation_name(name.as_str(), name.span())?;
        let mut add = |after: Option<(Method, StepResult)>, targets: &Yaml| {
            for (order, target) in (0..).zip(targets.texts()?) {
                rows.push(row(after.clone(), order, &target).map(|row| (name.clone(), row)));
            }
            Ok::<_, Diagnostic>(())
        };
        for (key, value) in methods.entries()? {
            if key.as_str().eq_ignore_ascii_case("CREATE") {
                add(None, value)?;
                continue;
            }
            let own = method(key.as_str(), key.span())?;
            for (result, targets) in value.entries()? {
                add(Some((own.clone(), step_result(result.as_str(), result.span())?)), targets)?;
            }
        }
    }
    Ok(rows)
}

fn row(
    after: Option<(Method, StepResult)>,
    order: i64,
    target: &Located,
) -> Result<Row, Diagnostic> {
    let (status, next) = match Status::from_name(target.as_str().trim()) {
        Some(status) => (status, None),
        None => (Status::Continue, Some(method(target.as_str(), target.span())?)),
    };
    Ok(Row { after, order, status, next, span: target.span() })
}
