//! Drives someone's app frame by frame, with a picture in place of its window.

use std::{
    env,
    sync::mpsc::channel,
    time::{Duration, Instant},
};

use bevy::{
    app::PluginsState,
    camera::RenderTarget,
    prelude::*,
    render::{
        render_resource::TextureFormat,
        view::screenshot::{Screenshot, ScreenshotCaptured},
    },
    time::TimeUpdateStrategy,
    window::{PrimaryWindow, WindowResized, WindowResolution},
};
use bevy_depth_cut::DepthCutSettings;
use image::RgbImage;

const FRAME: Duration = Duration::from_micros(16_667);
const PATIENCE: Duration = Duration::from_secs(120);

/// `NEIGHBOUR_HEIGHT` makes it smaller, for programs that a software driver is slow to draw.
fn size() -> UVec2 {
    let height = env::var("NEIGHBOUR_HEIGHT")
        .ok()
        .and_then(|text| text.parse().ok());
    UVec2::new(16, 9) * height.unwrap_or(360) / 9
}

pub struct Studio {
    app: App,
    target: Handle<Image>,
}

impl Studio {
    /// The plugin starts switched off, and time stands still.
    pub fn new(mut app: App) -> Self {
        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        let picture =
            Image::new_target_texture(size().x, size().y, TextureFormat::Rgba8UnormSrgb, None);
        let target = app.world_mut().resource_mut::<Assets<Image>>().add(picture);
        let picture = target.clone();
        let redirect = move |mut targets: Query<&mut RenderTarget>| {
            for mut target in &mut targets {
                if matches!(*target, RenderTarget::Window(_)) {
                    *target = picture.clone().into();
                }
            }
        };
        app.add_systems(First, redirect)
            .add_systems(PreStartup, shrink_window);
        app.finish();
        app.cleanup();
        let mut studio = Self { app, target };
        studio.set_step(Duration::ZERO);
        studio.switch(false);
        studio
    }

    pub fn world(&mut self) -> &mut World {
        self.app.world_mut()
    }

    pub fn switch(&mut self, is_on: bool) {
        self.world().resource_mut::<DepthCutSettings>().enabled = is_on;
    }

    fn set_step(&mut self, step: Duration) {
        self.world()
            .insert_resource(TimeUpdateStrategy::ManualDuration(step));
    }

    /// Lets time run, and returns the last frame. Time then stands still again.
    pub fn play(&mut self, frames: usize) -> RgbImage {
        self.set_step(FRAME);
        (1..frames).for_each(|_| self.app.update());
        self.shoot()
    }

    /// The picture once it has stopped changing, if it does.
    pub fn settle(&mut self) -> Option<RgbImage> {
        let mut last = self.shoot();
        for _ in 0..8 {
            let next = self.shoot();
            if next == last {
                return Some(next);
            }
            last = next;
        }
        None
    }

    /// The next frame. It takes a few more to arrive.
    fn shoot(&mut self) -> RgbImage {
        let (sender, receiver) = channel();
        let screenshot = Screenshot::image(self.target.clone());
        let send = move |shot: On<ScreenshotCaptured>| _ = sender.send(shot.image.clone());
        self.world().spawn(screenshot).observe(send);
        let start = Instant::now();
        loop {
            self.app.update();
            self.set_step(Duration::ZERO);
            assert_eq!(self.app.should_exit(), None, "the program has quit");
            assert!(start.elapsed() < PATIENCE, "no picture has come");
            if let Ok(shot) = receiver.try_recv() {
                return shot.try_into_dynamic().expect("an 8-bit picture").to_rgb8();
            }
        }
    }
}

/// Programs lay their viewports out by the window.
fn shrink_window(
    window: Single<(Entity, &mut Window), With<PrimaryWindow>>,
    mut resized: MessageWriter<WindowResized>,
) {
    let (entity, mut window) = window.into_inner();
    window.resolution = WindowResolution::new(size().x, size().y);
    resized.write(WindowResized {
        window: entity,
        width: window.width(),
        height: window.height(),
    });
}
