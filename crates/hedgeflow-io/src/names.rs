//! Lists of names, and the nearest one to a misspelling.

use std::fmt::{self, Display};

use foldhash::HashMap;
use hedgeflow_model::Site;
use unicode_normalization::UnicodeNormalization;

use crate::faults::{Fault, Locate, quoted};

/// A name this alike to another, by Jaro and Winkler's measure, is worth suggesting.
const ALIKE: f64 = 0.7;

/// Numbers names in order of first sight. They match despite letter case, stray spaces and how accents are encoded.
#[derive(Debug, Default, Clone)]
pub(crate) struct Names {
    list: Vec<String>,
    /// Every spelling seen, so that most lookups fold nothing.
    exact: HashMap<Box<str>, u32>,
    /// `None` where two names of a problem file differ only in case.
    folded: HashMap<String, Option<u32>>,
}

fn fold(name: &str) -> String {
    let is_plain = |pair: &[u8]| pair[1].is_ascii_graphic() || (pair[1] == b' ' && pair[0] != b' ');
    if name.is_ascii() && name.as_bytes().windows(2).all(is_plain) {
        return name.trim().to_ascii_lowercase();
    }
    name.split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .nfkc()
        .flat_map(char::to_lowercase)
        .collect()
}

impl Names {
    /// Keeps every name apart, as a problem file does.
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut all = Self::default();
        for name in names {
            let at = all.list.len() as u32;
            all.exact.entry(name.into()).or_insert(at);
            all.folded.entry(fold(name)).and_modify(|first| *first = None).or_insert(Some(at));
            all.list.push(name.into());
        }
        all
    }

    pub fn with_capacity(count: usize) -> Self {
        let mut all = Self { list: Vec::with_capacity(count), ..Self::default() };
        all.exact.reserve(count);
        all.folded.reserve(count);
        all
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn get(&self, at: usize) -> &str {
        &self.list[at]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.list.iter().map(String::as_str)
    }

    pub fn find_exact(&self, name: &str) -> Option<usize> {
        self.exact.get(name).map(|&at| at as usize)
    }

    #[inline]
    pub fn find(&self, name: &str) -> Option<usize> {
        self.find_exact(name).or_else(|| self.folded.get(&fold(name))?.map(|at| at as usize))
    }

    /// The name's number, which is new if no name matches it.
    #[inline]
    pub fn add(&mut self, name: &str) -> usize {
        self.find_exact(name).unwrap_or_else(|| {
            let next = self.list.len() as u32;
            let at = *self.folded.entry(fold(name)).or_default().get_or_insert(next);
            if at == next {
                self.list.push(name.into());
            }
            self.exact.insert(name.into(), at);
            at as usize
        })
    }

    /// Without those at these positions, which are in order. Other spellings of the rest still match.
    pub fn without(&self, dropped: &[usize]) -> Self {
        let moved = |at: usize| dropped.binary_search(&at).err().map(|before| at - before);
        let mut kept = Self::of(
            self.iter().enumerate().filter(|name| moved(name.0).is_some()).map(|name| name.1),
        );
        for (spelling, &at) in &self.exact {
            moved(at as usize).inspect(|&at| kept.alias(spelling, at));
        }
        kept
    }

    /// Lets a further spelling stand for a name.
    pub fn alias(&mut self, spelling: &str, at: usize) {
        self.exact.insert(spelling.into(), at as u32);
    }

    /// A name that a table could not tell from another, if there is one.
    pub fn clash(&self) -> Option<&str> {
        self.iter().find(|name| self.folded[&fold(name)].is_none())
    }

    /// Says that `name` is not among these, which are each a `kind`.
    pub fn unknown<'a>(&'a self, name: &'a str, kind: &'a str) -> impl Display {
        fmt::from_fn(move |f| {
            write!(f, "{} is not a {kind}{}", quoted(name), suggestion(name, self.iter()))
        })
    }
}

/// The place that a lane's `from` (side 0) or `to` (side 1) names, among the sources and the destinations.
/// Each end looks in its own list first.
pub(crate) fn site(side: usize, find: impl Fn(usize) -> Option<usize>) -> Option<Site> {
    let among = |list: usize| find(list).map([Site::Source, Site::Destination][list]);
    among(side).or_else(|| among(1 - side))
}

/// Finds the name that another is one slip of the finger away from.
pub(crate) struct Slips {
    folded: Vec<String>,
    /// The names that give each text, as they are or by losing a letter.
    shortened: HashMap<String, Vec<u32>>,
}

impl Slips {
    /// A slip in a shorter word, or in a number, gives another name: "Plant A", "Store 12".
    const SHORTEST_WORD: usize = 4;
    const LONGEST_NAME: usize = 60;

    fn shortenings(name: &str) -> impl Iterator<Item = String> {
        let in_long_word = move |at: usize| {
            let letters = |chars: &mut dyn Iterator<Item = char>| {
                chars.take_while(|c| c.is_alphabetic()).count()
            };
            letters(&mut name[..at].chars().rev()) + letters(&mut name[at..].chars())
                >= Self::SHORTEST_WORD
        };
        let letters = name.char_indices().filter(move |&(at, c)| {
            name.len() <= Self::LONGEST_NAME && c.is_alphabetic() && in_long_word(at)
        });
        letters
            .map(|(at, c)| [&name[..at], &name[at + c.len_utf8()..]].concat())
            .chain([name.into()])
    }

    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let (folded, mut shortened): (Vec<_>, HashMap<_, Vec<_>>) =
            (names.map(fold).collect(), HashMap::default());
        for (at, name) in folded.iter().enumerate() {
            Self::shortenings(name)
                .for_each(|text| shortened.entry(text).or_default().push(at as u32));
        }
        Self { folded, shortened }
    }

    /// The one name that has a letter more, less or other, or two the other way round.
    pub fn meant(&self, name: &str) -> Option<usize> {
        let name = fold(name);
        let near = Self::shortenings(&name).filter_map(|text| self.shortened.get(&text)).flatten();
        let mut near = near
            .map(|&at| at as usize)
            .filter(|&at| strsim::osa_distance(&name, &self.folded[at]) == 1);
        near.next().filter(|&first| near.all(|other| other == first))
    }

    pub fn note(place: impl Locate, slip: &str, meant: &str) -> Fault {
        let cause = format!(
            "{} comes only once, and was taken as a slip for {}",
            quoted(slip),
            quoted(meant)
        );
        Fault::new(place, cause)
            .advise("mend it; or, if it is another place, name it more distinctly")
    }
}

/// `; did you mean "x"?`, or nothing if no name is near.
pub(crate) fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(wrong, known, ALIKE)
        .map_or_else(String::new, |name| format!("; did you mean {}?", quoted(name)))
}

pub(crate) fn nearest<'a>(
    wrong: &str,
    known: impl IntoIterator<Item = &'a str>,
    least: f64,
) -> Option<&'a str> {
    let start = |name: &str| name.chars().take(40).collect::<String>().to_lowercase();
    let wrong = start(wrong);
    let scored = known
        .into_iter()
        .take(20_000)
        .map(|name| (strsim::jaro_winkler(&wrong, &start(name)), name));
    scored
        .filter(|scored| scored.0 >= least)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_is_one_letter_in_a_long_word() {
        let slips = Slips::new(["Valley", "Plant A", "Store 12", "Bolton", "Boston"].into_iter());
        for slip in ["Valey", "Vallley", "Vallye", "valleu"] {
            assert_eq!(slips.meant(slip), Some(0), "{slip}");
        }
        for other in ["Plant B", "Store 13", "Store 1", "Botton", "Vale"] {
            assert_eq!(slips.meant(other), None, "{other}");
        }
    }
}
