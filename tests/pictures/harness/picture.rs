//! Pictures, and the verdict on two of them.

use std::fmt;
use std::path::{Path, PathBuf};

use image::Rgb;

/// sRGB pixels, with the origin at the top left.
pub type Picture = image::RgbImage;

/// The clear colour. It is grey so that darkening and brightening both show.
pub const BACKGROUND: Rgb<u8> = Rgb([40, 40, 40]);

/// The target is rounded to eight bits after every layer, and the ray caster rounds once.
const CHANNEL_TOLERANCE: u8 = 4;

/// The share of the covered pixels that may be wrong in a right picture.
const RIGHT_UP_TO: f64 = 0.001;

/// The share that the plugin may change in a picture that Bevy alone draws right.
const UNCHANGED_UP_TO: f64 = 0.0005;

/// Far enough above [`RIGHT_UP_TO`] that rounding cannot be the cause.
const WRONG_FROM: f64 = 0.01;

pub(super) fn alike(a: Rgb<u8>, b: Rgb<u8>) -> bool {
    (0..3).all(|channel| a[channel].abs_diff(b[channel]) <= CHANNEL_TOLERANCE)
}

pub(super) fn is_blank(picture: &Picture) -> bool {
    picture.pixels().all(|&pixel| alike(pixel, BACKGROUND))
}

/// A drawn picture beside the one that was expected.
#[must_use = "a comparison checks nothing until it is asserted on"]
pub struct Comparison {
    drawn: Picture,
    expected: Picture,
    covered: usize,
    wrong: Vec<(u32, u32)>,
}

impl Comparison {
    /// Compares pixel by pixel. Panics if the expected picture is blank.
    pub fn new(drawn: &Picture, expected: &Picture) -> Self {
        assert_eq!(drawn.dimensions(), expected.dimensions());
        assert!(!is_blank(expected), "the expected picture is blank");
        let covered = expected.pixels().filter(|&&p| !alike(p, BACKGROUND));
        let wrong = drawn
            .enumerate_pixels()
            .filter(|&(x, y, &pixel)| !alike(pixel, expected[(x, y)]))
            .map(|(x, y, _)| (x, y));
        Self {
            drawn: drawn.clone(),
            expected: expected.clone(),
            covered: covered.count(),
            wrong: wrong.collect(),
        }
    }

    /// Stops counting as wrong the pixels whose drawn colour `is_acceptable`.
    pub(super) fn excuse(mut self, is_acceptable: impl Fn(u32, u32, Rgb<u8>) -> bool) -> Self {
        let drawn = &self.drawn;
        self.wrong
            .retain(|&(x, y)| !is_acceptable(x, y, drawn[(x, y)]));
        self
    }

    /// Wrong pixels, anywhere in the picture, over covered pixels.
    pub fn wrong_share(&self) -> f64 {
        self.wrong.len() as f64 / self.covered as f64
    }

    pub fn is_right(&self) -> bool {
        self.wrong_share() <= RIGHT_UP_TO
    }

    /// Passes if at most 0.1% of the covered pixels are wrong.
    #[track_caller]
    pub fn assert_right(&self, label: &str) {
        self.conclude(label, self.is_right(), "the pictures differ");
    }

    #[track_caller]
    pub fn assert_wrong_up_to(&self, share: f64, label: &str) {
        self.conclude(label, self.wrong_share() <= share, "the pictures differ");
    }

    /// Passes if at most 0.05% of the covered pixels differ.
    #[track_caller]
    pub fn assert_unchanged(&self, label: &str) {
        let holds = self.wrong_share() <= UNCHANGED_UP_TO;
        self.conclude(label, holds, "the picture has changed");
    }

    /// Passes if at least 1% are wrong, which shows that a scene can tell right from wrong.
    #[track_caller]
    pub fn assert_wrong(&self, label: &str) {
        let holds = self.wrong_share() >= WRONG_FROM;
        self.conclude(label, holds, "the pictures should differ clearly");
    }

    /// Prints the figures, and saves the pictures on failure or if `DEPTH_CUT_KEEP_PICTURES` is set.
    #[track_caller]
    fn conclude(&self, label: &str, holds: bool, complaint: &str) {
        let thread = std::thread::current();
        let name = format!("{} {label}", thread.name().unwrap_or("test"));
        println!("{name}: {self}");
        if !holds || std::env::var_os("DEPTH_CUT_KEEP_PICTURES").is_some() {
            let path = self.save(&name);
            assert!(
                holds,
                "{label}: {complaint}: {self}\ndrawn, expected and wrong pixels: {}",
                path.display()
            );
        }
    }

    /// Writes the drawn picture, the expected one and the wrong pixels side by side.
    pub fn save(&self, name: &str) -> PathBuf {
        let (width, height) = self.drawn.dimensions();
        let mut sheet = Picture::new(3 * width, height);
        image::imageops::replace(&mut sheet, &self.drawn, 0, 0);
        image::imageops::replace(&mut sheet, &self.expected, width.into(), 0);
        for &(x, y) in &self.wrong {
            sheet[(2 * width + x, y)] = Rgb([255; 3]);
        }
        // Cargo gives examples no such folder.
        let folder = option_env!("CARGO_TARGET_TMPDIR").map_or_else(
            || std::env::temp_dir().join("bevy_depth_cut"),
            |target| Path::new(target).join("pictures"),
        );
        std::fs::create_dir_all(&folder).expect("making the folder for pictures");
        let path = folder.join(name.replace(|c: char| !c.is_alphanumeric(), "_") + ".png");
        sheet.save(&path).expect("saving the pictures");
        path
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (wrong, covered) = (self.wrong.len(), self.covered);
        let percent = 100.0 * self.wrong_share();
        write!(
            f,
            "{wrong} of {covered} covered pixels differ ({percent:.3}%)"
        )
    }
}
