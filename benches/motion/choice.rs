//! Which rows and runs the command line asks for.

use crate::show::Method;

pub struct Choice {
    /// The words that name no method. A row's key must contain them, in this order.
    phrase: String,
    /// Empty for all of them.
    methods: Vec<Method>,
}

impl Choice {
    /// `None` without `--bench`, which `cargo bench` passes and `cargo test` does not.
    pub fn from_arguments() -> Option<Self> {
        let arguments: Vec<_> = std::env::args().skip(1).collect();
        let line = arguments.join(" ").to_lowercase();
        let (flags, words): (Vec<_>, Vec<_>) =
            (line.split_whitespace()).partition(|word| word.starts_with("--"));
        let method = |word: &str| Method::ALL.into_iter().find(|method| method.name() == word);
        let (methods, phrase): (Vec<_>, Vec<_>) =
            words.into_iter().partition(|word| method(word).is_some());
        flags.contains(&"--bench").then(|| Self {
            phrase: phrase.join(" "),
            methods: methods.into_iter().filter_map(method).collect(),
        })
    }

    pub fn wants_row(&self, key: &str) -> bool {
        key.contains(&self.phrase)
    }

    pub fn wants_run(&self, method: Method) -> bool {
        self.methods.is_empty() || self.methods.contains(&method)
    }
}
