//! The value of a routine that ends without `return` is that of its last statement.

use super::ast::{Block, Label, Statement};

/// Turns each expression with which `block` can end into a `return`.
pub(super) fn add_returns(block: &mut Block) {
    match block.pop() {
        Some(Statement::Expression(value)) => block.push(Statement::Return(Some(value))),
        Some(mut last) => {
            add_returns_within(&mut last);
            block.push(last);
        }
        None => {}
    }
}

fn add_returns_within(statement: &mut Statement) {
    match statement {
        Statement::Block(block) => add_returns(block),
        Statement::If { branches, otherwise } => {
            branches.iter_mut().for_each(|(_, block)| add_returns(block));
            add_returns(otherwise);
        }
        Statement::Try(attempt) => {
            add_returns(&mut attempt.body);
            attempt.catches.iter_mut().for_each(|catch| add_returns(&mut catch.body));
        }
        Statement::Switch(switch) => {
            let cases = switch.cases.iter_mut().map(|(_, block)| block);
            let mut blocks = cases.chain(&mut switch.default).peekable();
            while let Some(block) = blocks.next() {
                if !add_returns_before_break(block, switch.label) && blocks.peek().is_none() {
                    add_returns(block);
                }
            }
        }
        _ => {}
    }
}

/// Gives whether the block ends with a `break` out of this switch.
fn add_returns_before_break(block: &mut Block, switch: Label) -> bool {
    match block.last_mut() {
        Some(Statement::Break(label)) if *label == switch => {
            block.pop();
            add_returns(block);
            block.push(Statement::Break(switch));
            true
        }
        Some(Statement::Block(inner)) => add_returns_before_break(inner, switch),
        _ => false,
    }
}
