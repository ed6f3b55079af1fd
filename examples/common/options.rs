//! The command-line options that all examples take.

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::process::ExitCode;

use bevy::prelude::*;
use pico_args::Arguments;

use super::{AlreadyReported, Failure, launch::report};

const HELP: &str = "  --screenshot FILE  write a .png or .svg file instead of opening a window
  --frames NUMBER    write so many numbered .png files, of a game at 20 frames a second
  --size WxH         size in pixels [1280x800]
  --off              start with the plugin switched off, to see Bevy's own order
  --outline-cuts     draw a line along every cut
  --help             print this";

/// The largest texture that WebGPU promises.
const LARGEST_SIDE: u32 = 8192;

#[cfg_attr(
    target_family = "wasm",
    expect(dead_code, reason = "a page writes no file")
)]
pub struct Options {
    pub screenshot: Option<PathBuf>,
    pub frames: Option<NonZeroU16>,
    pub size: UVec2,
    pub off: bool,
    pub outline_cuts: bool,
}

impl Options {
    /// Takes the shared options out of `arguments`. On `--help`, prints `usage` and exits.
    pub fn take(arguments: &mut Arguments, usage: &str) -> Result<Self, Failure> {
        if arguments.contains(["-h", "--help"]) {
            println!("{usage}\n{HELP}");
            std::process::exit(0);
        }
        let size = arguments.opt_value_from_fn("--size", parse_size)?;
        let screenshot: Option<PathBuf> = arguments.opt_value_from_str("--screenshot")?;
        let frames = arguments.opt_value_from_str("--frames")?;
        if frames.is_some() && screenshot.is_none() {
            return Err("--frames needs --screenshot FILE.png, to name its files".into());
        }
        Ok(Self {
            screenshot,
            frames,
            size: size.unwrap_or(UVec2::new(1280, 800)),
            off: arguments.contains("--off"),
            outline_cuts: arguments.contains("--outline-cuts"),
        })
    }
}

fn parse_size(text: &str) -> Result<UVec2, String> {
    let side = |text: &str| text.parse().ok().filter(|n| (1..=LARGEST_SIDE).contains(n));
    text.split_once('x')
        .and_then(|(width, height)| Some(UVec2::new(side(width)?, side(height)?)))
        .ok_or_else(|| format!("a size looks like 1280x800, with sides from 1 to {LARGEST_SIDE}"))
}

/// Returns the arguments that are not options, and refuses unknown options and more than `most`.
pub fn finish_arguments(arguments: Arguments, most: usize) -> Result<Vec<OsString>, Failure> {
    let rest = arguments.finish();
    let unknown = rest
        .iter()
        .find(|word| word.as_encoded_bytes().starts_with(b"--"));
    match unknown.or(rest.get(most)) {
        Some(word) => Err(format!("unexpected argument {}; try --help", word.display()).into()),
        None => Ok(rest),
    }
}

/// Prints a failure as a sentence, which returning it from `main` would not.
pub fn exit_code(outcome: Result<(), Failure>) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) if failure.is::<AlreadyReported>() => ExitCode::FAILURE,
        Err(failure) => {
            report(&failure);
            ExitCode::FAILURE
        }
    }
}
