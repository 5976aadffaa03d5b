//! The oracle's own formulas, over one sort `t` and a fixed vocabulary, to and from Ivy text.

pub struct Relation {
    pub name: &'static str,
    pub arity: usize,
}

/// The vocabulary. A relation is referred to by its position here.
pub const RELATIONS: [Relation; 5] = [
    Relation::new("k", 1),
    Relation::new("f", 0),
    Relation::new("p", 1),
    Relation::new("q", 1),
    Relation::new("r", 2),
];

/// The one rigid relation: it starts with any value, and nothing writes it.
pub const K: usize = 0;
pub const F: usize = 1;
pub const P: usize = 2;
pub const Q: usize = 3;

impl Relation {
    const fn new(name: &'static str, arity: usize) -> Self {
        Self { name, arity }
    }

    pub fn declaration(&self) -> String {
        let parameters = ["", "(X:t)", "(X:t, Y:t)"][self.arity];
        format!("relation {}{parameters}", self.name)
    }
}

/// Whether a name is a variable. In the target of an assignment it stands for every element.
pub fn is_variable(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

/// A relation at some arguments: an atom, or the target of an assignment.
#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: usize,
    pub args: Vec<String>,
}

impl Atom {
    pub fn new(relation: usize, args: &[&str]) -> Self {
        let args = args.iter().map(|&arg| arg.to_owned()).collect();
        Self { relation, args }
    }

    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.args
            .iter()
            .map(String::as_str)
            .filter(|arg| is_variable(arg))
    }

    pub fn text(&self) -> String {
        let name = RELATIONS[self.relation].name;
        if self.args.is_empty() {
            name.to_owned()
        } else {
            format!("{name}({})", self.args.join(", "))
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
}

impl Connective {
    pub const LOOSEST_FIRST: [Self; 4] = [Self::Iff, Self::Implies, Self::Or, Self::And];

    pub fn sign(self) -> &'static str {
        match self {
            Self::And => "&",
            Self::Or => "|",
            Self::Implies => "->",
            Self::Iff => "<->",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Quantifier {
    Forall,
    Exists,
}

impl Quantifier {
    pub fn bind(self, var: &str, body: Formula) -> Formula {
        Formula::Quantified(self, var.to_owned(), body.into())
    }

    /// Binds each variable in turn, so that the first is innermost.
    pub fn bind_all<'v>(self, vars: impl IntoIterator<Item = &'v str>, body: Formula) -> Formula {
        vars.into_iter()
            .fold(body, |body, var| self.bind(var, body))
    }
}

#[derive(Clone, Debug)]
pub enum Formula {
    Constant(bool),
    Atom(Atom),
    Equal(String, String),
    Not(Box<Formula>),
    Binary(Connective, Box<Formula>, Box<Formula>),
    Quantified(Quantifier, String, Box<Formula>),
}

impl Formula {
    pub fn atom(relation: usize, args: &[&str]) -> Self {
        Self::Atom(Atom::new(relation, args))
    }

    pub fn equal(a: &str, b: &str) -> Self {
        Self::Equal(a.to_owned(), b.to_owned())
    }

    pub fn negated(self) -> Self {
        Self::Not(self.into())
    }

    pub fn join(self, connective: Connective, other: Self) -> Self {
        Self::Binary(connective, self.into(), other.into())
    }

    pub fn and(self, other: Self) -> Self {
        self.join(Connective::And, other)
    }

    pub fn or(self, other: Self) -> Self {
        self.join(Connective::Or, other)
    }

    pub fn implies(self, other: Self) -> Self {
        self.join(Connective::Implies, other)
    }

    /// Ivy text with every bracket, so that its meaning does not rest on Trellis's precedences.
    pub fn text(&self) -> String {
        match self {
            Self::Constant(value) => value.to_string(),
            Self::Atom(atom) => atom.text(),
            Self::Equal(a, b) => format!("({a} = {b})"),
            Self::Not(inner) => format!("(~{})", inner.text()),
            Self::Binary(connective, left, right) => {
                format!("({} {} {})", left.text(), connective.sign(), right.text())
            }
            Self::Quantified(quantifier, var, body) => {
                let keyword = match quantifier {
                    Quantifier::Forall => "forall",
                    Quantifier::Exists => "exists",
                };
                format!("({keyword} {var}:t. {})", body.text())
            }
        }
    }
}

/// The token for `~=`, which must not be taken for a negation.
const UNEQUAL: &str = "#";

/// Reads a strategy as Trellis prints it. It is evaluated before the choice, where a copy `old_r`
/// is `r` itself.
pub fn parse(text: &str) -> Formula {
    let spaced = text
        .replace(":t", "")
        .replace("old_i_", "")
        .replace("old_", "")
        .replace("~=", &format!(" {UNEQUAL} "))
        .replace(['.', ','], " ")
        .replace('(', " ( ")
        .replace(')', " ) ")
        .replace('~', " ~ ");
    let unread = spaced.split_whitespace().rev().collect();
    Parser { unread }.formula()
}

/// Recursive descent, which panics on what it cannot read.
struct Parser<'t> {
    /// The next token is the last.
    unread: Vec<&'t str>,
}

impl<'t> Parser<'t> {
    fn take(&mut self) -> &'t str {
        self.unread.pop().unwrap()
    }

    fn formula(&mut self) -> Formula {
        self.binary(&Connective::LOOSEST_FIRST)
    }

    /// A formula that has only these connectives outside brackets. Each groups to the left.
    fn binary(&mut self, connectives: &[Connective]) -> Formula {
        let Some((&loosest, tighter)) = connectives.split_first() else {
            return self.operand();
        };
        let mut formula = self.binary(tighter);
        while self.unread.last() == Some(&loosest.sign()) {
            self.take();
            formula = formula.join(loosest, self.binary(tighter));
        }
        formula
    }

    fn operand(&mut self) -> Formula {
        match self.take() {
            "~" => self.operand().negated(),
            "(" => {
                let inner = self.formula();
                self.unread.pop();
                inner
            }
            "true" => Formula::Constant(true),
            "false" => Formula::Constant(false),
            "forall" => self.quantified(Quantifier::Forall),
            "exists" => self.quantified(Quantifier::Exists),
            word => match RELATIONS.iter().position(|relation| relation.name == word) {
                Some(relation) => self.atom(relation),
                None => self.equation(word),
            },
        }
    }

    fn quantified(&mut self, quantifier: Quantifier) -> Formula {
        let mut vars = Vec::new();
        // A variable that an equation follows starts the body.
        while let [.., next, var] = self.unread[..]
            && is_variable(var)
            && !["=", UNEQUAL].contains(&next)
        {
            vars.push(self.take());
        }
        quantifier.bind_all(vars, self.formula())
    }

    fn atom(&mut self, relation: usize) -> Formula {
        let arity = RELATIONS[relation].arity;
        if arity == 0 {
            return Formula::atom(relation, &[]);
        }
        let bracketed: Vec<&str> = (0..arity + 2).map(|_| self.take()).collect();
        Formula::atom(relation, &bracketed[1..=arity])
    }

    fn equation(&mut self, left: &str) -> Formula {
        let sign = self.take();
        let equal = Formula::equal(left, self.take());
        if sign == "=" { equal } else { equal.negated() }
    }
}
