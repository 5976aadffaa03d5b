//! Bounds that can cut a search short.

/// A bound on how many of something a search looks at. No cut is silent: each one is logged, and
/// an engine that gives up because of one hands it on in its reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limit {
    pub most: usize,
    /// What is counted, as it reads after the number: "argument tuples for one symbol".
    pub counted: &'static str,
}

impl Limit {
    pub const fn new(most: usize, counted: &'static str) -> Self {
        Self { most, counted }
    }

    /// Lets `count` pass if it is within the limit. Otherwise the cut is logged.
    pub fn allows(self, count: usize) -> Result<(), Limit> {
        if count <= self.most {
            Ok(())
        } else {
            Err(self.reached())
        }
    }

    /// The items within the limit. The cut is logged if one more is asked for and exists.
    pub fn take<T>(self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        let counted = items.into_iter().zip(1..);
        counted.map_while(move |(item, count)| self.allows(count).ok().map(|()| item))
    }

    /// Logs that the search stops here.
    pub fn reached(self) -> Self {
        tracing::debug!("cut short at {} {}", self.most, self.counted);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_the_last_count_that_passes() {
        let limit = Limit::new(2, "guesses");
        assert_eq!(limit.allows(2), Ok(()));
        assert_eq!(limit.allows(3), Err(limit));
        assert_eq!(limit.take("abc".chars()).collect::<String>(), "ab");
    }
}
