//! From a translated pattern to the matcher's instructions.

use std::collections::HashMap;

use fancy_regex::{Assertion, Expr, LookAround};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, HirKind};

use crate::expr::SyntaxError;
use crate::expr::java::syntax_tree;
use crate::script::limits::{self, Bound, Budget};

pub(in crate::script) struct Regex {
    pub(in crate::script) source: String,
    /// The name, if any, of group 1, 2 and so on.
    pub(in crate::script) groups: Vec<Option<String>>,
    pub(super) instructions: Vec<Instruction>,
    /// Each is sorted.
    pub(super) classes: Vec<Vec<(char, char)>>,
    /// Two for each group, then one for each loop whose body can match nothing.
    pub(super) slots: usize,
    /// Whether the instruction and the position alone decide how a search goes on.
    pub(super) is_memoryless: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    Char(char),
    Class(usize),
    Assert(Assertion),
    /// Goes on at the first, and if that fails at the second.
    Split(usize, usize),
    Jump(usize),
    /// Notes the position in a slot.
    Save(usize),
    /// Leaves a loop whose body has matched nothing since the slot was saved.
    ExitIfEmpty {
        slot: usize,
        exit: usize,
    },
    Backreference {
        group: usize,
        ignores_case: bool,
    },
    /// Runs what follows up to its own `Accept`, and never backtracks into it.
    Enter {
        kind: Enclosure,
        next: usize,
    },
    Accept,
}

#[derive(Clone, Copy)]
pub(super) enum Enclosure {
    Atomic,
    Ahead {
        is_wanted: bool,
    },
    /// `longest` counts characters.
    Behind {
        is_wanted: bool,
        longest: usize,
    },
}

pub(in crate::script) enum RegexError {
    Syntax(SyntaxError),
    TooLarge,
    Bound(Bound),
}

impl From<Bound> for RegexError {
    fn from(bound: Bound) -> Self {
        Self::Bound(bound)
    }
}

type Compiled<T = ()> = Result<T, RegexError>;

impl Regex {
    pub(in crate::script) fn new(source: &str, budget: &mut Budget) -> Compiled<Self> {
        // The translation builds each Unicode class, to see whether it exists.
        budget.spend(100 + 40 * source.len() + 20_000 * unicode_classes(source))?;
        let (tree, groups) = syntax_tree(source).map_err(RegexError::Syntax)?;
        let regex = Self {
            source: source.to_owned(),
            slots: 2 * (groups.len() + 1),
            groups,
            instructions: Vec::new(),
            classes: Vec::new(),
            is_memoryless: true,
        };
        let mut compiler = Compiler { regex, budget, known_classes: HashMap::new(), next_group: 1 };
        compiler.expression(&tree)?;
        compiler.emit(Instruction::Accept)?;
        Ok(compiler.regex)
    }
}

struct Compiler<'a> {
    regex: Regex,
    budget: &'a mut Budget,
    known_classes: HashMap<(String, bool), usize>,
    next_group: usize,
}

impl Compiler<'_> {
    fn expression(&mut self, tree: &Expr) -> Compiled {
        self.budget.spend(2)?;
        match tree {
            Expr::Empty => Ok(()),
            Expr::Any { .. } => self.class("(?s:.)", false),
            Expr::Literal { val, casei } => val.chars().try_for_each(|c| match casei {
                true => self.class(&format!(r"\x{{{:X}}}", u32::from(c)), true),
                false => self.emit(Instruction::Char(c)).map(drop),
            }),
            Expr::Delegate { inner, casei } => self.class(inner, *casei),
            Expr::Assertion(assertion) => self.emit(Instruction::Assert(*assertion)).map(drop),
            Expr::Concat(parts) => parts.iter().try_for_each(|part| self.expression(part)),
            Expr::Alt(alternatives) => self.alternatives(alternatives),
            Expr::Group(body) => {
                let slot = 2 * self.next_group;
                self.next_group += 1;
                self.emit(Instruction::Save(slot))?;
                self.expression(body)?;
                self.emit(Instruction::Save(slot + 1)).map(drop)
            }
            Expr::Repeat { child, lo, hi, greedy } => self.repeat(child, *lo, *hi, *greedy),
            Expr::Backref { group, casei } => {
                self.regex.is_memoryless = false;
                self.emit(Instruction::Backreference { group: *group, ignores_case: *casei })
                    .map(drop)
            }
            Expr::AtomicGroup(body) => self.enclose(Enclosure::Atomic, body),
            Expr::LookAround(body, direction) => self.look_around(body, *direction),
            _ => Err(RegexError::TooLarge),
        }
    }

    fn alternatives(&mut self, alternatives: &[Expr]) -> Compiled {
        let Some((last, others)) = alternatives.split_last() else { return Ok(()) };
        let mut jumps = Vec::new();
        for alternative in others {
            let split = self.reserve()?;
            self.expression(alternative)?;
            jumps.push(self.reserve()?);
            self.regex.instructions[split] = Instruction::Split(split + 1, self.here());
        }
        self.expression(last)?;
        for jump in jumps {
            self.regex.instructions[jump] = Instruction::Jump(self.here());
        }
        Ok(())
    }

    fn repeat(&mut self, body: &Expr, least: usize, most: usize, is_greedy: bool) -> Compiled {
        let first_group = self.next_group;
        let is_endless = most == usize::MAX;
        let guard = (self.lengths(body)?.0 == 0).then(|| {
            self.regex.is_memoryless = false;
            self.regex.slots += 1;
            self.regex.slots - 1
        });
        // A body that never runs is jumped over, so that its groups are still counted.
        let skip = (most == 0).then(|| self.reserve()).transpose()?;
        let copies = if is_endless { least + 1 } else { most.max(1) };
        let (mut splits, mut guards) = (Vec::new(), Vec::new());
        for copy in 0..copies {
            self.next_group = first_group;
            if copy >= least {
                splits.push(self.reserve()?);
            }
            guard.map(|slot| self.emit(Instruction::Save(slot))).transpose()?;
            self.expression(body)?;
            if let Some(slot) = guard {
                guards.push((self.reserve()?, slot));
            }
        }
        if let (true, Some(again)) = (is_endless, splits.last()) {
            self.emit(Instruction::Jump(*again))?;
        }
        let exit = self.here();
        for split in splits {
            let (first, second) = if is_greedy { (split + 1, exit) } else { (exit, split + 1) };
            self.regex.instructions[split] = Instruction::Split(first, second);
        }
        for (guard, slot) in guards {
            self.regex.instructions[guard] = Instruction::ExitIfEmpty { slot, exit };
        }
        if let Some(skip) = skip {
            self.regex.instructions[skip] = Instruction::Jump(exit);
        }
        Ok(())
    }

    fn look_around(&mut self, body: &Expr, direction: LookAround) -> Compiled {
        let is_wanted = matches!(direction, LookAround::LookAhead | LookAround::LookBehind);
        let kind = match direction {
            // The translation's hint for fancy-regex.
            LookAround::LookAhead if *body == Expr::Empty => return Ok(()),
            LookAround::LookAhead | LookAround::LookAheadNeg => Enclosure::Ahead { is_wanted },
            _ => Enclosure::Behind { is_wanted, longest: self.lengths(body)?.1 },
        };
        self.enclose(kind, body)
    }

    fn enclose(&mut self, kind: Enclosure, body: &Expr) -> Compiled {
        let enter = self.reserve()?;
        self.expression(body)?;
        self.emit(Instruction::Accept)?;
        self.regex.instructions[enter] = Instruction::Enter { kind, next: self.here() };
        Ok(())
    }

    /// The fewest and the most characters that `tree` can match.
    fn lengths(&mut self, tree: &Expr) -> Compiled<(usize, usize)> {
        self.budget.spend(1)?;
        Ok(match tree {
            Expr::Any { .. } | Expr::Delegate { .. } => (1, 1),
            Expr::Literal { val, .. } => (val.chars().count(), val.chars().count()),
            Expr::Concat(parts) => parts.iter().try_fold((0usize, 0usize), |sum, part| {
                let (least, most) = self.lengths(part)?;
                Compiled::Ok((sum.0.saturating_add(least), sum.1.saturating_add(most)))
            })?,
            Expr::Alt(parts) => parts.iter().try_fold((usize::MAX, 0), |span, part| {
                let (least, most) = self.lengths(part)?;
                Compiled::Ok((span.0.min(least), span.1.max(most)))
            })?,
            Expr::Group(body) => self.lengths(body)?,
            Expr::AtomicGroup(body) => self.lengths(body)?,
            Expr::Repeat { child, lo, hi, .. } => {
                let (least, most) = self.lengths(child)?;
                (least.saturating_mul(*lo), most.saturating_mul(*hi))
            }
            Expr::Backref { .. } => (0, usize::MAX),
            _ => (0, 0),
        })
    }

    fn class(&mut self, syntax: &str, ignores_case: bool) -> Compiled {
        self.budget.scan(syntax.len())?;
        let key = (syntax.to_owned(), ignores_case);
        let index = match self.known_classes.get(&key) {
            Some(index) => *index,
            None => {
                let ranges = self.ranges(syntax, ignores_case)?;
                self.regex.classes.push(ranges);
                self.known_classes.insert(key, self.regex.classes.len() - 1);
                self.regex.classes.len() - 1
            }
        };
        self.emit(Instruction::Class(index)).map(drop)
    }

    fn ranges(&mut self, syntax: &str, ignores_case: bool) -> Compiled<Vec<(char, char)>> {
        // Folding a class visits each of its characters, and any bracket may hold them all.
        let is_wide = syntax.contains(['^', 'p']) || syntax.split('{').any(is_beyond_latin);
        let folds = if ignores_case && is_wide { syntax.matches('[').count() } else { 0 };
        self.budget.spend(100 + 10 * syntax.len() + 300_000 * folds)?;
        let mut parser = ParserBuilder::new().case_insensitive(ignores_case).build();
        Ok(match parser.parse(syntax).map_err(|_| RegexError::TooLarge)?.kind() {
            HirKind::Class(Class::Unicode(class)) => {
                class.iter().map(|range| (range.start(), range.end())).collect()
            }
            HirKind::Literal(only) => {
                String::from_utf8_lossy(&only.0).chars().map(|c| (c, c)).collect()
            }
            // A class that matches nothing.
            _ => Vec::new(),
        })
    }

    fn here(&self) -> usize {
        self.regex.instructions.len()
    }

    /// Leaves room for a jump whose target is not yet known.
    fn reserve(&mut self) -> Compiled<usize> {
        self.emit(Instruction::Accept)
    }

    fn emit(&mut self, instruction: Instruction) -> Compiled<usize> {
        if self.here() == limits::REGEX_INSTRUCTIONS {
            return Err(RegexError::TooLarge);
        }
        self.budget.allocate(size_of::<Instruction>())?;
        self.regex.instructions.push(instruction);
        Ok(self.here() - 1)
    }
}

fn unicode_classes(source: &str) -> usize {
    source.matches(r"\p").count() + source.matches(r"\P").count()
}

/// Whether what follows the brace of `\x{...}` has more than three digits.
fn is_beyond_latin(code: &str) -> bool {
    code.find('}').is_some_and(|digits| digits > 3)
}
