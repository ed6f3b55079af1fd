//! Keeps what Bevy and the plugin warn about, so that tests can count it.

use std::io::{self, Write};
use std::sync::{Mutex, Once};

use bevy::log::{Level, tracing_subscriber};

static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The warnings and errors so far that contain `text`.
///
/// Systems run on threads that all tests share, so there is one log for the whole process. Give
/// the entity a `Name` that no other test uses, and look for that.
pub fn warnings_mentioning(text: &str) -> Vec<String> {
    let warnings = WARNINGS.lock().unwrap();
    let matching = warnings.iter().filter(|line| line.contains(text));
    matching.cloned().collect()
}

pub(super) fn start_recording() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        tracing_subscriber::fmt()
            .with_max_level(Level::WARN)
            .with_ansi(false)
            .without_time()
            .with_writer(|| Recorder)
            .init();
    });
}

/// Receives each event as one write.
struct Recorder;

impl Write for Recorder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let line = String::from_utf8_lossy(bytes).into_owned();
        eprint!("{line}");
        WARNINGS.lock().unwrap().push(line);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
