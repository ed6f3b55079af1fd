//! Compares pictures, and keeps them to be looked at.

use std::{collections::HashMap, path::Path};

use image::{Rgb, RgbImage, imageops::replace};

/// Each layer is rounded to eight bits.
const CHANNEL_TOLERANCE: u8 = 4;

fn alike(a: &Rgb<u8>, b: &Rgb<u8>) -> bool {
    (0..3).all(|channel| a[channel].abs_diff(b[channel]) <= CHANNEL_TOLERANCE)
}

/// Some pixels of a picture.
pub struct Mask {
    pixels: Vec<bool>,
    /// How many are not of the picture's commonest colour, which is taken for the background.
    covered: usize,
}

impl Mask {
    pub fn of_differences(picture: &RgbImage, other: &RgbImage) -> Self {
        let mut counts = HashMap::new();
        picture
            .pixels()
            .for_each(|pixel| *counts.entry(pixel).or_insert(0) += 1);
        let pairs = picture.pixels().zip(other.pixels());
        let pixels: Vec<bool> = pairs.map(|(a, b)| !alike(a, b)).collect();
        let covered = pixels.len() - counts.into_values().max().unwrap_or(0);
        Self { pixels, covered }
    }

    pub fn without(&self, other: &Self) -> Self {
        let pairs = self.pixels.iter().zip(&other.pixels);
        Self {
            pixels: pairs.map(|(&own, &other)| own && !other).collect(),
            covered: self.covered,
        }
    }

    pub fn is_of_blank_picture(&self) -> bool {
        self.covered == 0
    }

    /// Of the covered pixels.
    pub fn percent(&self) -> f64 {
        100.0 * self.pixels.iter().filter(|&&is_set| is_set).count() as f64
            / self.covered.max(1) as f64
    }
}

/// Writes the pictures side by side, and then the mask.
pub fn save_sheet(path: &Path, pictures: &[&RgbImage], mask: &Mask) {
    let (width, height) = pictures[0].dimensions();
    let white = |x, y| Rgb([255 * u8::from(mask.pixels[(y * width + x) as usize]); 3]);
    let mask = RgbImage::from_fn(width, height, white);
    let mut sheet = RgbImage::new(width * (pictures.len() as u32 + 1), height);
    for (place, picture) in (0..).zip(pictures.iter().copied().chain([&mask])) {
        replace(&mut sheet, picture, place * i64::from(width), 0);
    }
    sheet.save(path).expect("saving the pictures");
}
