//! Which rows the command line asks for.
//!
//! | Words | Effect |
//! |---|---|
//! | a scene, such as `lake`, `shields culled` or `dome + sprites` | that row alone |
//! | any other phrase, such as `sprites` or `ten times` | the rows whose names contain it |
//! | several of these, between commas | the rows of each |
//! | `smooth` | the smooth orbit instead of played motion |
//! | `default`, `unbudgeted`, `stock`, `oit`, `all` | those methods instead of the default settings |

use super::cases::Case;
use crate::support::motion::procedural::motion::Playback;

/// What puts the transparent surfaces in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The plugin at its default settings.
    Default,
    /// The plugin, waiting for every order.
    Unbudgeted,
    /// Bevy alone.
    Stock,
    /// Bevy's order-independent transparency, at its default settings.
    Oit,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::Default, Self::Unbudgeted, Self::Stock, Self::Oit];

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Unbudgeted => "unbudgeted",
            Self::Stock => "stock",
            Self::Oit => "oit",
        }
    }
}

pub struct Filter {
    /// Empty for every row.
    phrases: Vec<String>,
    /// The words that name no scene.
    options: Vec<String>,
}

impl Filter {
    /// `None` without `--bench`, which `cargo bench` passes and `cargo test` does not.
    pub fn from_arguments(own_options: &[&str]) -> Option<Self> {
        let arguments: Vec<_> = std::env::args().skip(1).collect();
        let line = arguments.join(" ").to_lowercase();
        let is_option = |word: &&str| {
            word.starts_with("--")
                || ["motion", "smooth", "all"].contains(word)
                || own_options.contains(word)
                || Method::ALL.map(Method::name).contains(word)
        };
        let (options, rest): (Vec<_>, Vec<_>) = line.split_whitespace().partition(is_option);
        let rest = rest.join(" ");
        let phrases = rest
            .split(',')
            .map(str::trim)
            .filter(|phrase| !phrase.is_empty());
        options.contains(&"--bench").then(|| Self {
            phrases: phrases.map(String::from).collect(),
            options: options.into_iter().map(String::from).collect(),
        })
    }

    pub fn has_option(&self, word: &str) -> bool {
        self.options.iter().any(|option| option == word)
    }

    pub fn playback(&self) -> Playback {
        if self.has_option("smooth") {
            Playback::Smooth
        } else {
            Playback::Played
        }
    }

    pub fn cases(&self) -> Vec<Case<'_>> {
        let listed = || Case::listed(self.playback());
        if self.phrases.is_empty() {
            return listed().collect();
        }
        let mut cases = Vec::new();
        for phrase in &self.phrases {
            match Case::parse(phrase, self.playback()) {
                Some(case) => cases.push(case),
                None => cases.extend(listed().filter(|case| case.name.contains(phrase))),
            }
        }
        cases
    }

    /// For a row that is not a case.
    pub fn wants_row(&self, name: &str) -> bool {
        self.phrases.is_empty() || self.phrases.iter().any(|phrase| phrase == name)
    }

    pub fn wants_run(&self, case: Case, method: Method) -> bool {
        if case.is_tenfold() {
            let is_named = self.phrases.iter().any(|phrase| phrase.starts_with("ten"));
            return method == Method::Unbudgeted && (is_named || self.wants_method(method));
        }
        self.wants_method(method)
    }

    pub fn wants_method(&self, method: Method) -> bool {
        let names_none = !Method::ALL.iter().any(|any| self.has_option(any.name()));
        self.has_option("all")
            || self.has_option(method.name())
            || (names_none && method == Method::Default)
    }
}
